/* SPDX-License-Identifier: MIT */
/* A patch that is under way. Private to patch.c, which plans it, and write.c. */
#ifndef HVSAN_PATCH_STATE_H
#define HVSAN_PATCH_STATE_H

#include "patch/kernel/plans.h"
#include "patch/module.h"

struct patch {
	struct module_code code;
	struct insn_reader *reader; /* until the sweep is over */
	struct sweep sweep;
	uint32_t nr_planned; /* functions */
	unsigned int probes;
	struct check_style style;
	bool of_kernel;
	void (*on_static_call)(void *context, gva_t site, gva_t target);
	void *context;
	struct block_map *map; /* until the twin has it */
	struct code_writer layout;
	struct patch_counts counts;

	struct plan_store *store; /* NULL unless this plan is one to be kept */
	uint64_t digest;
	const struct stored_plan *stored; /* in the place of a plan of its own */
	struct text static_calls;	  /* of struct static_call */
};

#endif
