/* SPDX-License-Identifier: MIT */
/* Finding a kernel, and the headers, modules and configuration that go with it. */
#ifndef HVSAN_LAUNCH_KERNEL_KERNEL_H
#define HVSAN_LAUNCH_KERNEL_KERNEL_H

#include "launch/host/system.h"
#include "util/error.h"
#include "util/file.h"
#include "util/string_list.h"

/* Paths are absolute, and empty for what was not found. */
struct kernel {
	const struct target *target;
	struct system system; /* where it was looked for, and its compiler is */
	char release[128];
	char image[PATH_MAX];
	char headers[PATH_MAX];	     /* what make -C takes */
	char modules[PATH_MAX];	     /* as /lib/modules/RELEASE */
	char module_index[PATH_MAX]; /* the folder with their modules.dep: mostly the same */
	char debug_image[PATH_MAX];  /* a vmlinux with DWARF */
};

#define KERNEL_SERIES(major, minor) ((uint64_t)(major) << 32 | (minor))
uint64_t kernel_series(const char *release);

/* The releases that have an image or headers: the newest series first, and in it plain flavours. */
void kernel_list_installed(const struct system *system, struct string_list *releases);
void kernel_describe_installed(struct kernel *kernel, const struct system *system,
			       const char *release);

/*
 * @root and @name are the values of --system and --kernel, or NULL for the defaults. The kernel may
 * lack its image or headers.
 */
int kernel_find(struct kernel *kernel, const struct target *target, const char *root,
		const char *name, struct error *err);

#endif
