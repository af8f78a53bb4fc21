/* SPDX-License-Identifier: MIT */
/* Building modules with the guest kernel's own build system: directly, or as a project has it. */
#ifndef HVSAN_LAUNCH_MODULES_KBUILD_H
#define HVSAN_LAUNCH_MODULES_KBUILD_H

#include "launch/modules/build_options.h"

/* It has a Kbuild file, a Makefile or a dkms.conf. */
bool is_kbuild_folder(const char *dir);

/*
 * Build @dir in place, with <hvsan.h> on the include path, and add the paths of its modules to
 * @modules. Unless @verbose, make's output is shown only if it fails. The caller locks the folder.
 * @options is NULL for a module of hvsan's own.
 */
int kbuild_run(const struct kernel *kernel, const char *dir, const struct build_options *options,
	       bool verbose, struct string_list *modules, struct error *err);
/* Run any build in @dir, with the same settings. Returns its status. */
int kbuild_run_command(const struct kernel *kernel, const char *dir,
		       const struct build_options *options, const struct string_list *command,
		       struct error *err);
/* Whether @dir, an absolute path, builds. Nothing is shown. */
bool kbuild_works(const struct kernel *kernel, const char *dir);

#endif
