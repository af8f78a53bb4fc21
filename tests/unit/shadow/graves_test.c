// SPDX-License-Identifier: MIT
#include "tests/unit/shadow/objects.h"

static void bury(struct graves *graves, gva_t span, uint8_t tag, uint64_t size)
{
	graves_add(graves,
		   &(struct object){
			   .span_start = span, .span_pages = 2, .pointer_tag = tag, .size = size });
}

Test(graves, a_stale_pointer_finds_the_last_object_with_its_tag)
{
	struct graves graves = { 0 };

	cr_expect_null(graves_find(&graves, BASE, 0));
	bury(&graves, BASE, 0x11, 1);
	bury(&graves, BASE, 0x11, 2);
	bury(&graves, BASE, 0x22, 3);
	bury(&graves, BASE + 2 * GUEST_PAGE_SIZE, 0x11, 4);
	cr_expect_eq(graves_find(&graves, BASE + 100, 0x11)->size, 2);
	cr_expect_null(graves_find(&graves, BASE + 100, 0x33));
	graves_destroy(&graves);
}

Test(graves, the_oldest_is_forgotten)
{
	struct graves graves = { 0 };

	bury(&graves, BASE, 0x11, 1);
	for (int i = 1; i < NR_GRAVES; i++)
		bury(&graves, BASE, 0x22, 2);
	cr_expect_not_null(graves_find(&graves, BASE, 0x11));
	bury(&graves, BASE, 0x22, 2);
	cr_expect_null(graves_find(&graves, BASE, 0x11));
	graves_destroy(&graves);
}
