// SPDX-License-Identifier: MIT
/* Which site each round of --fail-alloc fails, and when a sweep needs a new boot or is done. */
#include <criterion/criterion.h>
#include <stdio.h>

#include "monitor/fail_alloc/sweep.h"
#include "monitor/heap/site.h"

static struct sweep sweep;

/* Each letter of @sites allocates in turn. Returns the one that fails, or 0. */
static char allocate(const char *sites)
{
	char failed = 0;

	for (; *sites; sites++) {
		if (!sweep_picks(&sweep, (char[]){ 'm', ':', *sites, '\0' }))
			continue;
		cr_expect_eq(failed, 0, "a round has one failure");
		failed = *sites;
	}
	return failed;
}

static void first_round(const char *sites)
{
	sweep_begin_boot(&sweep);
	cr_assert_eq(allocate(sites), 0);
	cr_assert(sweep_end_round(&sweep, 3, true));
}

Test(sweep, each_site_fails_once_and_a_last_round_fails_none)
{
	first_round("abac");
	for (const char *site = "abc"; *site; site++) {
		cr_expect_eq(allocate("abac"), *site);
		cr_expect(sweep_end_round(&sweep, ROUND_CUT_SHORT, true));
	}
	cr_expect_eq(allocate("abac"), 0);
	cr_expect_not(sweep_end_round(&sweep, 0, true));
	cr_expect(sweep.is_done && !sweep.is_broken);
	cr_expect_eq(sweep.first_status, 3);
	cr_expect_eq(sweep.counts.rounds, 5);
}

Test(sweep, what_an_error_path_allocates_is_no_site)
{
	first_round("a");
	cr_expect_eq(allocate("ax"), 'a');
	cr_expect_eq(sweep.counts.sites, 1);
}

Test(sweep, a_used_guest_that_misses_a_site_is_booted_again_but_a_fresh_one_is_believed)
{
	first_round("ab");
	cr_expect_eq(allocate(""), 0);
	cr_expect_not(sweep_end_round(&sweep, 1, true));
	cr_expect_not(sweep.is_done);

	sweep_begin_boot(&sweep);
	cr_expect_eq(allocate("a"), 'a');
	cr_expect_not(sweep_end_round(&sweep, 1, false));
	cr_expect_eq(allocate("b"), 0, "nothing fails between the rounds");

	sweep_begin_boot(&sweep);
	cr_expect_not(sweep_end_round(&sweep, 0, true));
	cr_expect(sweep.is_done && !sweep.is_broken);
	cr_expect_lt(sweep.counts.failed, sweep.counts.sites);
}

Test(sweep, a_fresh_guest_that_dies_of_no_failure_ends_it)
{
	sweep_begin_boot(&sweep);
	allocate("a");
	cr_expect_not(sweep_end_round(&sweep, ROUND_CUT_SHORT, true));
	cr_expect(sweep.is_done && sweep.is_broken);
}

Test(sweep, sites_beyond_the_limit_count_as_not_failed)
{
	char name[32];

	sweep_begin_boot(&sweep);
	for (unsigned int i = 0; i < SWEEP_MAX_SITES + 5; i++) {
		snprintf(name, sizeof(name), "m:f+%#x", i);
		sweep_picks(&sweep, name);
	}
	cr_expect(sweep_end_round(&sweep, 0, true));
	cr_expect_not(sweep_picks(&sweep, name));
	cr_expect_gt(sweep.counts.sites, SWEEP_MAX_SITES);
}

Test(sweep, a_replay_fails_the_first_site_that_its_name_starts)
{
	snprintf(sweep.only, sizeof(sweep.only), "m:probe");
	sweep_begin_boot(&sweep);
	cr_expect_not(sweep_picks(&sweep, "m:probe_all+0x10"));
	cr_expect(sweep_picks(&sweep, "m:probe.isra.0+0x10,init+0x8"));
	cr_expect_not(sweep_picks(&sweep, "m:probe+0x20"));
	cr_expect_not(sweep_end_round(&sweep, 1, true));
	cr_expect(sweep.is_done);
	cr_expect_eq(sweep.first_status, 0);
}

Test(sweep, an_offset_must_match_whole)
{
	cr_expect(site_name_starts_with("m:f+0x1", "m:f+0x1"));
	cr_expect_not(site_name_starts_with("m:f+0x1c", "m:f+0x1"));
}

Test(sweep, a_site_has_a_module_and_a_function)
{
	const char *const bad[] = { "", "probe", ":probe", "demo:", "a:b:c", "demo:f+0x1c/0x40" };

	cr_expect(site_name_is_valid("demo:f.cold+0x1c,g+0x2"));
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		cr_expect_not(site_name_is_valid(bad[i]), "%s", bad[i]);
}
