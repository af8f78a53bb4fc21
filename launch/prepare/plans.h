/* SPDX-License-Identifier: MIT */
/* The cache's entry for the plans of the kernel's patches: see patch/kernel/plans.h. */
#ifndef HVSAN_LAUNCH_PREPARE_PLANS_H
#define HVSAN_LAUNCH_PREPARE_PLANS_H

#include <stdatomic.h>

#include "launch/cache/cache.h"
#include "launch/prepare/inputs.h"

struct run_plans {
	char known[PATH_MAX];	 /* the file with earlier runs' plans, or empty */
	int fd;			 /* for new ones, or 0 */
	atomic_flag *is_claimed; /* shared with the processes that are forked later */
	bool is_cached;		 /* by this hvsan, under @key */
	struct cache_key key;
};

/* The cache only saves time, so none of these can fail. */
void plans_prepare(struct run_plans *plans, const struct run_inputs *inputs, const char *kernel_dir,
		   const struct string_list *watches);
/* The descriptor for new plans. Only the run's first boot gets it, and the others 0. */
int plans_claim(const struct run_plans *plans);
/* Put the new ones in the cache. */
void plans_finish(struct run_plans *plans);

#endif
