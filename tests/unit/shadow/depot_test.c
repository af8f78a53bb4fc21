// SPDX-License-Identifier: MIT
#include <criterion/criterion.h>

#include "shadow/depot.h"

#define STACKS 100000

static uint32_t make_stack(uint64_t id, uint64_t words[8])
{
	for (uint64_t i = 0; i < 8; i++)
		words[i] = UINT64_C(0xffffffff81000000) + (i ? i : id / 8);
	return 1 + id % 8;
}

Test(depot, gives_each_stack_one_handle_and_gives_it_back)
{
	static struct depot depot = { .max_words = 1 << 20 };
	static uint32_t handles[STACKS];
	uint64_t words[8];
	size_t used;

	for (uint64_t id = 0; id < STACKS; id++)
		handles[id] = depot_save(&depot, words, make_stack(id, words));
	used = depot.used;
	for (uint64_t id = 0; id < STACKS; id++) {
		uint32_t count = make_stack(id, words), fetched;
		const uint64_t *stack = depot_fetch(&depot, handles[id], &fetched);

		cr_assert_eq(fetched, count);
		cr_assert_arr_eq(stack, words, count * sizeof(*words));
		cr_assert_eq(depot_save(&depot, words, count), handles[id]);
	}
	cr_assert_eq(depot.used, used);
	depot_free(&depot);
}

Test(depot, when_full_refuses_new_stacks_and_keeps_old_ones)
{
	static struct depot depot = { .max_words = 5 };
	const uint64_t first[] = { 1, 2, 3 }, second[] = { 4 };
	uint32_t handle = depot_save(&depot, first, 3), count;

	cr_assert_neq(handle, 0);
	cr_assert_eq(depot_save(&depot, second, 1), 0);
	cr_assert_eq(depot_save(&depot, first, 3), handle);
	cr_assert_null(depot_fetch(&depot, 0, &count));
	cr_assert_eq(count, 0);
	depot_free(&depot);
}
