// SPDX-License-Identifier: MIT
#include "monitor/fail_alloc/sweep.h"

#include "monitor/heap/site.h"
#include "util/hash.h"

void sweep_begin_boot(struct sweep *sweep)
{
	sweep->counts.boots++;
	sweep->in_round = sweep->is_fresh = true;
	sweep->has_failed = false;
}

/* NULL if it is new, and there is no room. */
static struct sweep_site *find_site(struct sweep *sweep, const char *name)
{
	uint64_t hash = hash_string(HASH_SEED, name);
	uint32_t *count = &sweep->counts.sites;

	for (uint32_t i = 0; i < min_u64(*count, SWEEP_MAX_SITES); i++) {
		if (sweep->sites[i].hash == hash)
			return &sweep->sites[i];
	}
	if (*count >= SWEEP_MAX_SITES) {
		*count = SWEEP_MAX_SITES + 1;
		return NULL;
	}
	sweep->sites[*count].hash = hash;
	return &sweep->sites[(*count)++];
}

bool sweep_picks(struct sweep *sweep, const char *site)
{
	struct sweep_site *known;

	/* What an error path allocates is no site: no round could reach it with one failure. */
	if (!sweep->in_round || sweep->has_failed ||
	    (sweep->only[0] && !site_name_starts_with(site, sweep->only)))
		return false;
	known = find_site(sweep, site);
	if (!known || known->failed || (!sweep->counts.rounds && !sweep->only[0]))
		return false;
	known->failed = sweep->has_failed = true;
	sweep->counts.failed++;
	return true;
}

bool sweep_end_round(struct sweep *sweep, uint64_t status, bool guest_is_reusable)
{
	const struct sweep_counts *counts = &sweep->counts;
	bool is_first = !counts->rounds, was_idle = !is_first && !sweep->has_failed;

	if (!sweep->in_round)
		return false;
	if (is_first && !sweep->has_failed && status < ROUND_CUT_SHORT)
		sweep->first_status = status;
	sweep->is_broken = sweep->is_fresh && !sweep->has_failed && status >= ROUND_CUT_SHORT;
	/* In a used guest, what earlier rounds have left may keep the command from a site. */
	sweep->is_done = sweep->is_broken || sweep->only[0] || (is_first && !counts->sites) ||
			 (was_idle && (sweep->is_fresh || counts->failed == counts->sites));

	sweep->counts.rounds++;
	sweep->is_fresh = sweep->has_failed = false;
	sweep->in_round = !sweep->is_done && !was_idle && guest_is_reusable;
	return sweep->in_round;
}
