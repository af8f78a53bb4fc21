// SPDX-License-Identifier: MIT
#include <criterion/criterion.h>

#include "monitor/heap/budget.h"
#include "monitor/symbols/routines.h"

static struct budget budget;

static unsigned int spend_all(unsigned int site, bool sampled)
{
	unsigned int traps = 0;

	while (traps < 100000 && budget_spend(&budget, site, sampled, false))
		traps++;
	return traps;
}

static unsigned int objects_until_retry(unsigned int site)
{
	unsigned int objects = 1;

	while (objects < 100000 && !budget_retry(&budget, site))
		objects++;
	return objects;
}

Test(budget, no_site_takes_more_than_half_the_shared_allowance)
{
	cr_expect_eq(spend_all(0, true), BUDGET_SAMPLED_SITE);
	cr_expect_eq(spend_all(1, false), BUDGET_SITE + BUDGET_SHARED / 2);
	cr_expect_eq(spend_all(2, false), BUDGET_SITE + BUDGET_SHARED / 2);
	cr_expect_eq(spend_all(3, false), BUDGET_SITE);
}

Test(budget, sites_get_less_once_many_have_had_theirs)
{
	unsigned int site = 0;

	while (budget.all_spent < BUDGET_AMPLE)
		spend_all(site++, false);
	cr_expect_eq(spend_all(site, false), BUDGET_LATE_SITE);
}

static unsigned int spend_all_idle(unsigned int site)
{
	unsigned int traps = 0;

	while (budget_spend(&budget, site, false, true))
		traps++;
	return traps;
}

Test(budget, idle_traps_run_out_first)
{
	cr_expect_eq(spend_all_idle(0), BUDGET_IDLE_AMPLE);
	cr_expect_eq(spend_all_idle(1), BUDGET_IDLE_SITE);
	cr_expect_gt(spend_all(2, false), BUDGET_SITE);
}

Test(budget, a_busy_module_leaves_a_quiet_one_its_idle_traps)
{
	budget_set_user(&budget, 0, 1);
	budget_set_user(&budget, 1, 1);
	budget_set_user(&budget, 2, 2);
	cr_expect_eq(spend_all_idle(0), BUDGET_IDLE_AMPLE);
	cr_expect_eq(spend_all_idle(1), BUDGET_IDLE_SITE);
	cr_expect_eq(spend_all_idle(2), BUDGET_IDLE_AMPLE);
}

Test(budget, a_retry_has_few_idle_traps)
{
	spend_all_idle(0);
	objects_until_retry(0);
	cr_expect_eq(spend_all_idle(0), BUDGET_IDLE_RETRY);
}

Test(budget, only_the_very_same_access_has_been_seen)
{
	const uint64_t pc = 0xffffffff81234567;

	cr_expect_not(budget_has_seen(&budget, 1, pc, 8, 100));
	cr_expect(budget_has_seen(&budget, 1, pc, 8, 100));
	cr_expect_not(budget_has_seen(&budget, 2, pc, 8, 100));
	cr_expect_not(budget_has_seen(&budget, 1, pc + 1, 8, 100));
	cr_expect_not(budget_has_seen(&budget, 1, pc, 8, 99));
	/* A loop that runs towards an object's end is never idle. */
	for (uint64_t offset = 9; offset < 4096; offset++)
		cr_expect_not(budget_has_seen(&budget, 1, pc, offset, 4096));
}

Test(budget, a_hot_site_is_tried_again_ever_more_rarely)
{
	cr_expect_not(budget_retry(&budget, 0));
	spend_all(0, false);
	for (unsigned int round = 0; round < 3; round++) {
		cr_expect_eq(spend_all(0, false), 0);
		cr_expect_eq(objects_until_retry(0), BUDGET_FIRST_BACKOFF << round);
		cr_expect_eq(spend_all(0, false), BUDGET_RETRY);
	}
}

Test(routines, are_known_under_every_spelling)
{
	cr_expect(routine_traits("__memmove") & ROUTINE_BLOCK);
	cr_expect(routine_traits("memcpy_erms") & ROUTINE_BLOCK);
	cr_expect(routine_traits("__pi_memset") & ROUTINE_BLOCK);
	cr_expect(routine_traits("krealloc_noprof") & ROUTINE_LIBRARY);
	cr_expect(routine_traits("kfree.part.0") & ROUTINE_LIBRARY);
	cr_expect(routine_traits("__d_lookup_rcu") & ROUTINE_WORD_AT_A_TIME);
	cr_expect_eq(routine_traits("kfree_skb_reason"), 0);
	cr_expect_eq(routine_traits("memcg_list_lru_alloc"), 0);
}
