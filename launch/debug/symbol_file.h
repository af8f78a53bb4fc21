/* SPDX-License-Identifier: MIT */
/* A stock kernel's symbols are in its kallsyms alone. gdb gets them as an ELF file with no code. */
#ifndef HVSAN_LAUNCH_DEBUG_SYMBOL_FILE_H
#define HVSAN_LAUNCH_DEBUG_SYMBOL_FILE_H

#include "launch/host/target.h"

/* @kernel_dir is what kernel_unpack() has made. */
int symbol_file_write(const char *path, const char *kernel_dir, const struct target *target,
		      struct error *err);

#endif
