/* SPDX-License-Identifier: MIT */
/* What a kernel must come with to be a guest. Each error names what is missing, and the cure. */
#ifndef HVSAN_LAUNCH_KERNEL_NEEDS_H
#define HVSAN_LAUNCH_KERNEL_NEEDS_H

#include "launch/kernel/config.h"

int kernel_need_image(const struct kernel *kernel, struct error *err);
int kernel_need_headers(const struct kernel *kernel, struct error *err);
/* Those two, and the options that the agent needs. */
int kernel_need_all(const struct kernel *kernel, struct error *err);

/* kernel_find(), for a kernel that has all of that. Its modules are indexed if they were not. */
int kernel_find_guest(struct kernel *kernel, const struct target *target, const char *root,
		      const char *name, struct error *err);

#endif
