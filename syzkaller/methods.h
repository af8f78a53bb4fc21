/* SPDX-License-Identifier: MIT */
/* The manager's calls: their parameters are checked here, and a machine does the rest. */
#ifndef HVSAN_SYZKALLER_METHODS_H
#define HVSAN_SYZKALLER_METHODS_H

#include "syzkaller/machine.h"

struct machines {
	struct machine *items;
	unsigned int count;
	struct call *log_reader; /* PoolLogs. There are none, since the manager shows our stderr. */
};

/* Answers @call, at once or later. */
void methods_dispatch(struct machines *machines, struct call *call);
/* Answer the @log_reader, if there is one. */
void methods_tell_no_logs(struct machines *machines);

#endif
