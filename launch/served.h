/* SPDX-License-Identifier: MIT */
/* A guest in a process of its own, that runs inputs on request: see protocol/trial.h. */
#ifndef HVSAN_LAUNCH_SERVED_H
#define HVSAN_LAUNCH_SERVED_H

#include "launch/launch.h"
#include "launch/protocol/trial.h"
#include "launch/supervise/tunnel.h"

struct served_guest {
	pid_t pid;
	int fd;
	struct boot_end end;
};

/* For a guest with sessions: its command's stdin and stdout, and where its console goes. */
struct served_streams {
	int input, output, console;
};

/* Call this from the main thread, before any other is made. @streams may be NULL. */
int served_start(struct served_guest *guest, const struct prepared_run *run,
		 const struct served_streams *streams, struct error *err);
/* If it cannot be sent, what the guest has said before it went tells why. */
void served_send(const struct served_guest *guest, const struct trial_request *request,
		 const void *input);
/*
 * Returns 1 with the @answer, 0 if the guest has ended instead, or -errno. All else that it tells
 * meanwhile goes to @listener.
 */
int served_ask(struct served_guest *guest, const struct trial_request *request, const void *input,
	       const struct boot_listener *listener, struct text *answer, struct error *err);
/* Any thread may call this one, to end a wait. */
void served_kill(const struct served_guest *guest);
void served_free(struct served_guest *guest);

#endif
