/* SPDX-License-Identifier: MIT */
/* Serving a manager until it goes: one thread waits for it and for all guests. */
#ifndef HVSAN_SYZKALLER_POOL_H
#define HVSAN_SYZKALLER_POOL_H

#include "launch/launch.h"
#include "syzkaller/rpc.h"

struct pool_plan {
	struct rpc *rpc;
	unsigned int nr_guests;
};

/* For struct launch_task, with a struct pool_plan. */
int pool_run(void *plan, const struct prepared_run *run, struct error *err);

#endif
