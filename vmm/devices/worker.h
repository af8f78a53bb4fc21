/* SPDX-License-Identifier: MIT */
/* A device's thread, which can be stopped even while it is blocked on a file. */
#ifndef HVSAN_VMM_DEVICES_WORKER_H
#define HVSAN_VMM_DEVICES_WORKER_H

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>

#include "vmm/confine/confine.h"

/* Starts out zeroed. */
struct worker {
	void (*step)(struct worker *worker);
	pthread_t thread;
	int wake_fd; /* readable after worker_wake() */
	bool started;
	atomic_bool stopping;
};

/* Call @step over and over. It must return soon when a system call fails with EINTR. */
int worker_start(struct worker *worker, const char *name, enum rights rights,
		 void (*step)(struct worker *worker), struct error *err);
/* No one may wake the worker from here on. Does nothing unless it was started. */
void worker_stop(struct worker *worker);

void worker_wake(struct worker *worker);
/* For @step: sleep, unless there has been a wake-up since the last call. */
void worker_wait(struct worker *worker);

#endif
