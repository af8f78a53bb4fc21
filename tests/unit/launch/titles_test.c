// SPDX-License-Identifier: MIT
#include <criterion/criterion.h>

#include "syzkaller/titles.h"

static void expect_translation(const char *console, const char *wanted)
{
	struct text pending = { 0 }, translated = { 0 };

	/* A line may come in any number of pieces. */
	for (const char *at = console; *at; at++) {
		text_append(&pending, at, 1);
		titles_translate(&translated, &pending);
	}
	cr_expect(!strncmp(text_str(&translated), wanted, strlen(wanted)), "%s",
		  text_str(&translated));
	cr_expect_eq(pending.len, 0);
	text_free(&pending);
	text_free(&translated);
}

Test(titles, of_bugs_that_are_no_access_are_followed_by_one)
{
	expect_translation(
		"[ 1.5] BUG: KASAN: sleep-in-atomic in f+0x1/0x2 [m]\n",
		"[ 1.5] BUG: KASAN: sleep-in-atomic in f+0x1/0x2 [m]\n[ 1.5] Write at addr 0");
	expect_translation("BUG: KASAN: double-free in f+0x1/0x2\nFree of\n",
			   "BUG: KASAN: double-free in f+0x1/0x2\nFree of\n");
}

Test(titles, that_name_no_function_get_one)
{
	expect_translation("BUG: KASAN: slab-out-of-bounds in DMA by virtio-blk vda\r\nRead of\n",
			   "BUG: KASAN: slab-out-of-bounds in DMA_by_virtio_blk_vda+0x0/0x0\n"
			   "Call Trace:\n(stack is not available)\nRead of\n");
	expect_translation(
		"[ 1.5] BUG: KASAN: invalid-access\n",
		"[ 1.5] BUG: KASAN: invalid-access in asynchronous_fault+0x0/0x0\n[ 1.5] Write at");
}
