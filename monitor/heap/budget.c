// SPDX-License-Identifier: MIT
#include "monitor/heap/budget.h"

#include "util/macros.h"

static uint32_t site_limit(const struct budget *budget, bool sampled)
{
	if (sampled)
		return BUDGET_SAMPLED_SITE;
	return budget->all_spent < BUDGET_AMPLE ? BUDGET_SITE : BUDGET_LATE_SITE;
}

static bool turn_hot(struct site_budget *own)
{
	own->backoff = BUDGET_FIRST_BACKOFF;
	own->spent = BUDGET_RETRY;
	return false;
}

bool budget_has_seen(struct budget *budget, unsigned int site, uint64_t pc, uint64_t offset,
		     uint64_t size)
{
	const uint64_t parts[] = { pc, offset, size, site };
	uint64_t hash = 0;
	uint32_t *place;
	bool seen;

	for (size_t i = 0; i < ARRAY_SIZE(parts); i++)
		hash = ((hash ^ hash >> 32) + parts[i]) * UINT64_C(0x9e3779b97f4a7c15);
	place = &budget->seen[hash >> (64 - BUDGET_SEEN_BITS)];
	seen = *place == (uint32_t)hash;
	*place = (uint32_t)hash;
	return seen;
}

bool budget_spend(struct budget *budget, unsigned int site, bool sampled, bool idle)
{
	struct site_budget *own = &budget->sites[site];
	uint32_t limit = site_limit(budget, sampled);

	if (own->backoff) {
		if (own->spent >= BUDGET_RETRY)
			return false;
		own->spent += idle * (BUDGET_RETRY / BUDGET_IDLE_RETRY - 1);
	} else if (idle && budget->idle_spent[own->user] >= BUDGET_IDLE_AMPLE &&
		   own->idle_spent >= BUDGET_IDLE_SITE) {
		return turn_hot(own);
	} else if (own->spent >= limit) {
		if (sampled || budget->shared_spent == BUDGET_SHARED ||
		    own->spent - limit >= BUDGET_SHARED / 2)
			return turn_hot(own);
		budget->shared_spent++;
	}
	own->spent++;
	own->idle_spent += idle;
	budget->all_spent++;
	budget->idle_spent[own->user] += idle;
	return true;
}

bool budget_spend_in_place(struct budget *budget, unsigned int nth)
{
	bool ample = budget->in_place_spent++ < BUDGET_IN_PLACE_AMPLE;

	return nth < (ample ? BUDGET_IN_PLACE : BUDGET_LATE_IN_PLACE);
}

bool budget_retry(struct budget *budget, unsigned int site)
{
	struct site_budget *own = &budget->sites[site];

	if (!own->backoff || ++own->guarded < own->backoff)
		return false;
	own->guarded = 0;
	own->spent = 0;
	if (own->backoff <= UINT32_MAX / 2)
		own->backoff *= 2;
	return true;
}
