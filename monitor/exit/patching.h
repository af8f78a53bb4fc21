/* SPDX-License-Identifier: MIT */
/* The hypercalls by which the agent has a module patched. Each returns its answer. */
#ifndef HVSAN_MONITOR_EXIT_PATCHING_H
#define HVSAN_MONITOR_EXIT_PATCHING_H

#include "monitor/finding/queue.h"
#include "monitor/symbols/twins.h"
#include "patch/patch.h"

struct patching {
	const struct guest_ram *ram;
	struct twins *twins;
	struct report_queue *queue;

	struct patch *patch; /* NULL between modules */
	bool planned;
	char module[HVSAN_NAME_SIZE];
	gva_t bounds;
	struct patch_counts counts;
};

bool patching_begin(struct patching *patching, const struct cpu_state *cpu,
		    const struct hvsan_patch *message);
uint64_t patching_plan(struct patching *patching);
/* Whether the module may have doors into @twin, which then has to stay. */
bool patching_apply(struct patching *patching, const struct cpu_state *cpu,
		    struct hvsan_range twin);
void patching_end(struct patching *patching);

#endif
