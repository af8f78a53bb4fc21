// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* For the emulated host: correct the TSC's rate, as its kernel does a second into a busy boot. */
#include <linux/module.h>

#include <asm/tsc.h>

static int per_mille;
module_param(per_mille, int, 0);

static int __init correct_rate(void)
{
	tsc_khz += (int)(tsc_khz / 1000) * per_mille;
	return 0;
}
module_init(correct_rate);

MODULE_DESCRIPTION("A late calibration of the TSC, for hvsan's tests");
MODULE_LICENSE("Dual MIT/GPL");
