/* SPDX-License-Identifier: MIT */
/* The compiler and linker for a kernel's modules: those that the kernel itself was built with. */
#ifndef HVSAN_LAUNCH_MODULES_TOOLCHAIN_H
#define HVSAN_LAUNCH_MODULES_TOOLCHAIN_H

#include "launch/kernel/kernel.h"

int toolchain_find_make(const struct system *system, char path[PATH_MAX], struct error *err);
int toolchain_find_compiler(const struct kernel *kernel, char path[PATH_MAX], struct error *err);

/* Add to make's variables what selects the tools, or fail because one is missing. */
int toolchain_select(const struct kernel *kernel, struct string_list *argv, struct error *err);

#endif
