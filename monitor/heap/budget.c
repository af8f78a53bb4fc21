// SPDX-License-Identifier: MIT
#include "monitor/heap/budget.h"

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

bool budget_spend(struct budget *budget, unsigned int site, bool sampled, bool has_check)
{
	struct site_budget *own = &budget->sites[site];
	uint32_t limit = site_limit(budget, sampled);

	if (own->backoff) {
		if (own->spent >= BUDGET_RETRY)
			return false;
	} else if (has_check && budget->checked_spent >= BUDGET_CHECKED_AMPLE &&
		   own->checked_spent >= BUDGET_CHECKED_SITE) {
		return turn_hot(own);
	} else if (own->spent >= limit) {
		if (sampled || budget->shared_spent == BUDGET_SHARED ||
		    own->spent - limit >= BUDGET_SHARED / 2)
			return turn_hot(own);
		budget->shared_spent++;
	}
	own->spent++;
	own->checked_spent += has_check;
	budget->all_spent++;
	budget->checked_spent += has_check;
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
