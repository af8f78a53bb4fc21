/* SPDX-License-Identifier: MIT */
/* The hypercalls by which the agent has code patched. Each returns its answer. */
#ifndef HVSAN_MONITOR_EXIT_PATCHING_H
#define HVSAN_MONITOR_EXIT_PATCHING_H

#include "monitor/exit/kernel_patching.h"
#include "monitor/symbols/twins.h"
#include "patch/coverage.h"
#include "patch/kernel/plans.h"

struct patching {
	const struct guest_ram *ram;
	struct twins *twins;
	struct report_queue *queue;
	bool counts_branches, traces_inputs, can_be_stepped;
	struct kernel_patching kernel;
	struct plan_store plans;

	struct patch *patch; /* NULL between modules */
	bool planned, written, of_kernel;
	gva_t twin;   /* the last that was written */
	gva_t probed; /* in the kernel's function whose doors are to come out; or 0 */
	char module[HVSAN_NAME_SIZE];
	gva_t bounds;
	bool adds_checks;
	struct patch_counts counts;
	struct coverage coverage; /* of the twins that have been freed */
	bool warned_of_kprobe, warned_of_kernel_kprobe, warned_of_coverage;
};

bool patching_begin(struct patching *patching, const struct cpu_state *cpu,
		    const struct hvsan_patch *message);
bool patching_begin_kernel(struct patching *patching, const struct cpu_state *cpu,
			   const struct hvsan_kernel_patch *message);
uint64_t patching_plan(struct patching *patching);
/* Whether the module may have doors into @twin, which then has to stay. */
bool patching_apply(struct patching *patching, const struct cpu_state *cpu,
		    const struct hvsan_twin *twin);
/* Give up the module that is under way, if there is one. */
void patching_end(struct patching *patching);
/* Whether a kprobe at @address needs the doors of one of the kernel's functions taken out. */
bool patching_expect_kprobe(struct patching *patching, gva_t address);
/* Put the kernel's in, or take them out. A module's are written with its twin. */
void patching_write_doors(struct patching *patching, const struct cpu_state *cpu);
gva_t patching_resume_at(const struct patching *patching, gva_t pc);
void patching_free_twins(struct patching *patching, struct hvsan_range range);
bool patching_refuses_kprobe(struct patching *patching, gva_t address);

/* Add to the coverage what the twins in @range have tallied so far. */
void patching_collect(struct patching *patching, struct hvsan_range range);
void patching_destroy(struct patching *patching);

#endif
