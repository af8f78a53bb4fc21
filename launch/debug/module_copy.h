/* SPDX-License-Identifier: MIT */
/*
 * Some kernels' linker scripts leave addresses on a module's sections. The kernel ignores them, but
 * gdb then puts the module's variables in the wrong section. It gets a copy without.
 */
#ifndef HVSAN_LAUNCH_DEBUG_MODULE_COPY_H
#define HVSAN_LAUNCH_DEBUG_MODULE_COPY_H

#include "util/error.h"
#include "util/string_list.h"

/* Replace each such module among @paths with its copy, which is made under @folder. */
int copy_modules_for_gdb(struct string_list *paths, const char *folder, struct error *err);

#endif
