/* SPDX-License-Identifier: MIT */
/*
 * A seccomp filter for each thread of a process that runs a guest. A forbidden call fails and
 * raises an alarm, but kills nothing: the run is ended in the usual way, with its findings written.
 */
#ifndef HVSAN_VMM_CONFINE_CONFINE_H
#define HVSAN_VMM_CONFINE_CONFINE_H

#include <pthread.h>
#include <stdbool.h>

#include "util/error.h"

/* What a thread may do besides computing, reading files and using those that are open. */
enum rights {
	MAY_INTERRUPT = 1 << 0, /* serve a device of the guest */
	MAY_RUN_VCPU = 1 << 1,
	MAY_READ_SHARES = 1 << 2,
	MAY_WRITE_SHARES = 1 << 3,
	MAY_USE_DISK = 1 << 4,
	MAY_PASS_FRAMES = 1 << 5,
	MAY_CONNECT = 1 << 6,
	MAY_WRITE_RESULTS = 1 << 7,
	MAY_USE_VFIO = 1 << 8,
};

/* Give up new privileges for good. Until this is called, no thread gets a filter. */
int confine_enable(struct error *err);
/* Confine the caller, which can then start no thread. */
int confine_self(const char *name, enum rights rights, struct error *err);
/* Like pthread_create(), but the thread is confined before @function runs and this returns. */
int confine_spawn(pthread_t *thread, const char *name, enum rights rights,
		  void *(*function)(void *argument), void *argument, struct error *err);

/* Readable from a forbidden call until confine_take_alarm(); negative if nothing is confined. */
int confine_alarm_fd(void);
bool confine_alarmed(void);
/* Returns -EPERM, and names the first forbidden call since the last time, if there was one. */
int confine_take_alarm(struct error *err);

#endif
