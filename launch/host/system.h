/* SPDX-License-Identifier: MIT */
/*
 * A system is a tree of files with kernels in it: this machine's own, the one that comes with hvsan
 * for a foreign target, or the folder that --system names.
 */
#ifndef HVSAN_LAUNCH_HOST_SYSTEM_H
#define HVSAN_LAUNCH_HOST_SYSTEM_H

#include "launch/host/target.h"
#include "util/file.h"

#define SYSTEM_PATH "/usr/local/bin:/usr/bin:/bin:/usr/sbin:/sbin"

struct system {
	const struct target *target; /* of its kernels */
	char root[PATH_MAX];	     /* without links; empty for this machine's own */
	/* By --system: its absolute links lead to its own files, and it has its own compiler. */
	bool standalone;
};

/* @dir is --system's value, or NULL. */
int system_open(struct system *system, const struct target *target, const char *dir,
		struct error *err);

/* Put in @path our name for what @system calls @inner; the two may be one buffer. */
bool system_resolve(const struct system *system, const char *inner, char path[PATH_MAX]);
/* What a standalone @system calls our @path; NULL if it is not one of its files. */
const char *system_inner_path(const struct system *system, const char *path);

/* Look @name up among the programs that build modules for @system's kernels. */
bool system_find_program(const struct system *system, const char *name, char path[PATH_MAX]);

#endif
