// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <linux/module.h>
#include <hvsan.h> /* hvsan build must put it on the include path */

#include "pair.h"

int pair_double(int number)
{
	return 2 * number;
}
EXPORT_SYMBOL(pair_double);

MODULE_DESCRIPTION("The module that pair-user depends on");
MODULE_LICENSE("Dual MIT/GPL");
