/* SPDX-License-Identifier: MIT */
/* Building modules with the guest kernel's own build system. */
#ifndef HVSAN_LAUNCH_MODULES_KBUILD_H
#define HVSAN_LAUNCH_MODULES_KBUILD_H

#include "launch/modules/instrument.h"

bool is_kbuild_folder(const char *dir);

/*
 * Build @dir in place, with <hvsan.h> on the include path, and add the paths of its modules to
 * @modules. Unless @verbose, make's output is shown only if it fails. The caller locks the folder.
 */
int kbuild_run(const struct kernel *kernel, const char *dir, enum instrumentation checks,
	       bool verbose, struct string_list *modules, struct error *err);
/* Whether @dir, an absolute path, builds. Nothing is shown. */
bool kbuild_works(const struct kernel *kernel, const char *dir);

#endif
