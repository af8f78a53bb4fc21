/* SPDX-License-Identifier: MIT */
/* A kernel's configuration. Options are named without CONFIG_. */
#ifndef HVSAN_LAUNCH_KERNEL_CONFIG_H
#define HVSAN_LAUNCH_KERNEL_CONFIG_H

#include "launch/kernel/kernel.h"

/* For several questions. Returns -errno if the kernel came without its configuration. */
int config_read(const struct kernel *kernel, struct text *config);
/* Whether @option is y. */
bool config_has(const struct text *config, const char *option);
/* 0 if @option is not there. */
unsigned long config_number(const struct text *config, const char *option);

/* For one question. */
bool kernel_has_option(const struct kernel *kernel, const char *option);

#endif
