/* SPDX-License-Identifier: MIT */
/*
 * How far --fail-alloc has got. Pure data with no pointers, which outlasts the guest's boots.
 *
 * A round loads the modules, runs the command and unloads them. The first round fails nothing, and
 * so shows which sites there are. Each later one fails the first that has not failed yet.
 */
#ifndef HVSAN_MONITOR_FAIL_ALLOC_SWEEP_H
#define HVSAN_MONITOR_FAIL_ALLOC_SWEEP_H

#include "monitor/report/finding.h"

#define SWEEP_MAX_SITES 16384
/* Any status above 255: the modules did not load, or the guest died. */
#define ROUND_CUT_SHORT 256

struct sweep_counts {
	uint32_t sites, failed; /* @sites goes on counting when there is no room for them */
	uint32_t rounds;	/* that have ended */
	uint32_t boots;
};

/* Starts out zeroed, but for @only. */
struct sweep {
	char only[SITE_NAME_SIZE]; /* if not empty, there is one round, which fails this site */
	struct sweep_counts counts;
	struct sweep_site {
		uint64_t hash;
		bool failed;
	} sites[SWEEP_MAX_SITES];
	unsigned int first_status; /* the command's, when nothing failed */

	bool in_round;
	bool is_fresh;	 /* the round is its boot's first */
	bool has_failed; /* the round has had its failure */
	bool is_done;
	bool is_broken; /* done, since a round was cut short that no failure can have touched */
};

/* What a monitor is given. The callbacks run under the monitor's lock. */
struct sweep_config {
	struct sweep *sweep; /* NULL without --fail-alloc */
	void *context;
	void (*on_failure)(void *context, const char *site);
	void (*on_round_end)(void *context);
};

void sweep_begin_boot(struct sweep *sweep);
/* Whether the allocation that @site is about to make is to fail. */
bool sweep_picks(struct sweep *sweep, const char *site);
/* Returns whether the next round follows in the same boot. If not, see @is_done. */
bool sweep_end_round(struct sweep *sweep, uint64_t status, bool guest_is_reusable);

#endif
