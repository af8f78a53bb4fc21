/* SPDX-License-Identifier: MIT */
/*
 * The calls of a boot_listener, carried over a socket from a child process to its parent.
 */
#ifndef HVSAN_LAUNCH_SUPERVISE_TUNNEL_H
#define HVSAN_LAUNCH_SUPERVISE_TUNNEL_H

#include <pthread.h>

#include "launch/supervise/boot.h"

struct tunnel {
	int fd;
	/* Each call waits for a receipt, so that what the two print comes in order. */
	bool waits;
	pthread_mutex_t lock;
	struct text message;
};

/* The arguments of the last on_end(). @result points into this. */
struct boot_end {
	struct monitor_summary summary; /* of all boots */
	struct run_result result;
	struct error detail;
	struct snapshot snapshot;
	bool has_reports; /* even if the boot has had no end */
};

/* For the child. */
struct boot_listener tunnel_enter(struct tunnel *tunnel, int fd, bool waits);
/* The answer to a request that has come the other way. */
void tunnel_send_answer(struct tunnel *tunnel, const void *bytes, size_t len);
void tunnel_send_failure(struct tunnel *tunnel, int code, const struct error *err);

/*
 * For the parent: pass the calls on to @listener until @child closes its end, but keep the last in
 * @end. A stop signal goes on to @child. Returns 0, or -errno if the boot has had no end.
 */
int tunnel_leave(int fd, pid_t child, const struct boot_listener *listener, struct boot_end *end,
		 struct error *err);

/* The same for a child that does not wait, and only up to its next answer. Returns 1 with that. */
int tunnel_await_answer(int fd, const struct boot_listener *listener, struct boot_end *end,
			struct text *answer, struct error *err);

#define TUNNEL_GOES_ON 2

/*
 * The same for only the next call, which may give TUNNEL_GOES_ON. @pieces is for what is
 * unfinished.
 */
int tunnel_take_call(int fd, const struct boot_listener *listener, struct boot_end *end,
		     struct text *pieces, struct error *err);

void summary_add_boot(struct monitor_summary *total, const struct monitor_summary *boot);

#endif
