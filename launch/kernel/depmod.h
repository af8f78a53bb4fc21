/* SPDX-License-Identifier: MIT */
/* modules.dep and its kin, for a kernel whose packages were unpacked and never installed. */
#ifndef HVSAN_LAUNCH_KERNEL_DEPMOD_H
#define HVSAN_LAUNCH_KERNEL_DEPMOD_H

#include "launch/kernel/kernel.h"

/* If @kernel has modules and no module_index, make one in the cache. */
int kernel_index_modules(struct kernel *kernel, struct error *err);

#endif
