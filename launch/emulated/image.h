/* SPDX-License-Identifier: MIT */
/* What the emulated host boots: which kernel, and the initramfs with its init and drivers. */
#ifndef HVSAN_LAUNCH_EMULATED_IMAGE_H
#define HVSAN_LAUNCH_EMULATED_IMAGE_H

#include "launch/emulated/job.h"

/* An installed kernel that can be the emulated host's; else @fallback, which may be NULL. */
int emulated_find_kernel(struct kernel *kernel, const struct target *target,
			 const struct kernel *fallback, struct error *err);

/* The host's init and drivers. Returns the descriptor of a file in memory, or -errno. */
int emulated_initramfs(const struct emulated_job *job, struct error *err);

#endif
