// SPDX-License-Identifier: MIT
#include <errno.h>

#include "tests/unit/shadow/objects.h"

#define POOL (BASE + 64)
#define POOL_SIZE (2 * GUEST_PAGE_SIZE)

static const struct track track = { .serial = 1 };
static struct shadow *shadow;
static struct pools *pools;

static void set_up(void)
{
	shadow = shadow_create(64 * MIB, 0);
	pools = &shadow->pools;
	cr_assert_eq(pools_add_region(pools, POOL, POOL_SIZE, 0), 0);
}

static void tear_down(void)
{
	shadow_destroy(shadow);
}

TestSuite(pools, .init = set_up, .fini = tear_down);

Test(pools, only_handed_out_bytes_are_usable)
{
	gva_t object = BASE + GUEST_PAGE_SIZE - 8;

	cr_expect_eq(first_bad(shadow, BASE, 100), POOL);
	cr_assert_eq(pools_alloc(pools, object, 21, &track), 0);
	cr_expect_eq(first_bad(shadow, object, 21), 0);
	cr_expect_eq(first_bad(shadow, object, 22), object + 21);
	cr_expect_eq(pools_nearest(pools, object + 30)->start, object);
	cr_expect_eq(pools_nearest(pools, object - 1)->start, object);
	cr_expect_eq(pools_alloc(pools, POOL + POOL_SIZE - 8, 9, &track), -ENOENT);
}

Test(pools, an_object_is_freed_once_and_from_its_start)
{
	pools_alloc(pools, POOL, 21, &track);
	cr_expect_eq(pools_free(pools, POOL + 8, &track), -EINVAL);
	cr_expect_eq(pools_free(pools, POOL, &track), 0);
	cr_expect_eq(pools_free(pools, POOL, &track), -EINVAL);
	cr_expect_eq(shadow_byte(shadow, POOL), SHADOW_FREED_FIRST);
	cr_expect_eq(shadow_byte(shadow, POOL + 16), SHADOW_FREED);

	pools_alloc(pools, POOL, 8, &track);
	cr_expect_eq(shadow_byte(shadow, POOL + 8), SHADOW_SLAB_REDZONE);
}

Test(pools, a_page_is_closed_only_while_it_has_a_bad_byte)
{
	const gva_t middle = BASE + GUEST_PAGE_SIZE;

	pools_alloc(pools, POOL, POOL_SIZE, &track);
	pools_set_traps(pools, middle, POOL_NO_BUDGET);
	cr_expect_not(shadow_wants_closed(shadow, middle));
	pools_alloc(pools, POOL, middle + GUEST_PAGE_SIZE - 1 - POOL, &track);
	pools_set_traps(pools, middle, POOL_NO_BUDGET);
	cr_expect(shadow_wants_closed(shadow, middle));
	pools_alloc(pools, POOL, POOL_SIZE, &track);
	cr_expect_not(shadow_wants_closed(shadow, middle));
	pools_free(pools, POOL, &track);
	pools_set_traps(pools, middle, POOL_NO_BUDGET);
	cr_expect(shadow_wants_closed(shadow, middle));
	pools_remove(pools, POOL, POOL_SIZE);
	cr_expect_not(shadow_wants_closed(shadow, middle));
	cr_expect_eq(pools->nr_records, 0);
}

Test(pools, a_page_keeps_its_poison_when_its_traps_end)
{
	pools_set_traps(pools, POOL, 7);
	cr_expect(shadow_wants_closed(shadow, POOL));
	pools_end_traps(pools, POOL);
	cr_expect_not(shadow_wants_closed(shadow, POOL));
	cr_expect_eq(first_bad(shadow, POOL, 1), POOL);
}

Test(pools, poison_inside_an_object_goes_with_the_object)
{
	const struct object *object = add_slab(shadow, BASE + MIB, 61, 64);
	gva_t start = object->start;

	pools_poison(pools, start + 16, 16, SHADOW_SLAB_REDZONE);
	cr_expect_eq(first_bad(shadow, start, 61), start + 16);
	pools_unpoison(pools, start + 16, 11);
	cr_expect_eq(first_bad(shadow, start, 61), start + 27);
	/* Unpoisoning cannot make an object larger than it is. */
	pools_unpoison(pools, start + 32, 32);
	cr_expect_eq(first_bad(shadow, start + 32, 32), start + 61);

	add_slab(shadow, BASE + MIB, 61, 64);
	cr_expect_eq(first_bad(shadow, start, 61), 0);
}
