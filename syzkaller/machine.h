/* SPDX-License-Identifier: MIT */
/*
 * One of the pool's guests. It boots once, and is saved. Each instance that the manager creates on
 * it is a session that begins with a restore.
 */
#ifndef HVSAN_SYZKALLER_MACHINE_H
#define HVSAN_SYZKALLER_MACHINE_H

#include "guest-agent/init/session/connections.h"
#include "launch/served.h"
#include "syzkaller/rpc.h"
#include "syzkaller/runs.h"

#define MAX_WAITING_CALLS 16

enum machine_state {
	MACHINE_IDLE,
	MACHINE_STARTING,
	MACHINE_RUNNING,
	MACHINE_DEAD, /* its instance has yet to be closed */
};

/* A call that waits for the guest's FRAME_DONE, and what it is then answered with. */
struct waiting_call {
	struct call *call; /* NULL if unused */
	uint32_t id;
	const char *key;
	char value[NAME_MAX + 2];
};

/* Starts out zeroed, but for the first three. */
struct machine {
	const struct prepared_run *run;
	const struct boot_listener *listener;
	unsigned int index;

	struct served_guest guest; /* its pid is 0 while there is no process */
	struct served_streams streams;
	struct text pieces;
	unsigned int nr_unanswered; /* sessions */
	struct error cause;	    /* of its death */

	enum machine_state state;
	char id[24]; /* of the instance */
	uint8_t token[SESSION_TOKEN_SIZE];
	struct call *creation;
	struct queue to_guest, from_guest;
	struct waiting_call waiting[MAX_WAITING_CALLS];
	uint32_t last_id;
	int port; /* the manager's, which is forwarded; or 0 */
	struct connections connections;
	struct runs runs;
};

struct machine_fds {
	struct pollfd tunnel, input, output, console;
	struct pollfd connections[MAX_CONNECTIONS];
};

/* Before and after poll(), on the same @fds. */
void machine_await(const struct machine *machine, struct machine_fds *fds);
void machine_serve(struct machine *machine, const struct machine_fds *fds);

/* Each of these answers @call, at once or later. */
void machine_create(struct machine *machine, struct call *call);
void machine_copy(struct machine *machine, struct call *call, const char *name,
		  struct span contents);
void machine_forward(struct machine *machine, struct call *call, int port);
void machine_run(struct machine *machine, struct call *call, const char *command);
void machine_stop_run(struct machine *machine, struct run *run);
void machine_close(struct machine *machine);

/*
 * Have the guest end and tell its coverage. machine_serve() sees to the rest, until its pid
 * is 0.
 */
void machine_end(struct machine *machine);
void machine_free(struct machine *machine);

#endif
