// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <linux/crc7.h>
#include <linux/module.h>
#include <linux/slab.h>

#include "pair.h"

static int number;
module_param(number, int, 0444);
static char *word = "";
module_param(word, charp, 0444);
static u8 checksum;
module_param(checksum, byte, 0444);

static int __init pair_user_init(void)
{
	char *copy = kstrdup(word, GFP_KERNEL);

	if (!copy)
		return -ENOMEM;
	checksum = crc7_be(0, (const u8 *)copy, strlen(copy));
	kfree(copy);
	number = pair_double(number);
	return 0;
}
module_init(pair_user_init);

MODULE_DESCRIPTION("A module with parameters and dependencies");
MODULE_LICENSE("Dual MIT/GPL");
