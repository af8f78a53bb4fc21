/* SPDX-License-Identifier: MIT */
/* Questions about a guest whose vCPUs stand still. monitor_inspect() gives the means to ask. */
#ifndef HVSAN_MONITOR_INSPECT_INSPECTOR_H
#define HVSAN_MONITOR_INSPECT_INSPECTOR_H

#include "monitor/finding/reporter.h"
#include "monitor/report/snapshot.h"

struct inspector {
	const struct describer *describer;
	const struct reporter *reporter;
	const struct kernel_image *kernel;
	/* Not the queue's, which a device's thread may be using. */
	struct debug_files *debug_files;
};

/* Fill in @snapshot, which is zeroed. @cpus are saved copies. */
void inspect_stacks(const struct inspector *inspector, const struct cpu_state *cpus,
		    unsigned int nr_cpus, struct snapshot *snapshot);

#endif
