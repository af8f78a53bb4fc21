/* SPDX-License-Identifier: MIT */
/* Running a program that builds modules: for the guest's kernel, with its tools, in its system. */
#ifndef HVSAN_LAUNCH_MODULES_BUILD_H
#define HVSAN_LAUNCH_MODULES_BUILD_H

#include "launch/modules/build_options.h"

/* Kbuild cannot take a path with a space and the like. Its alias is /proc/self/fd/N. */
struct aliases {
	int fds[2];
	size_t count;
};

/* Starts out zeroed, but for its first four members. */
struct build {
	const struct kernel *kernel;
	const struct build_options *options; /* NULL for hvsan's own modules */
	const char *dir;		     /* absolute, without links */
	bool is_plain_kbuild;		     /* nothing but Kbuild will look at its path */

	/* What the build is told of these three folders. */
	char dir_alias[PATH_MAX], hooks_alias[PATH_MAX];
	const char *headers;

	char hooks[PATH_MAX]; /* the folder of <hvsan.h> */
	struct aliases aliases;
	bool dir_is_mounted; /* on its alias */
};

/* Call build_close() even if this fails. */
int build_open(struct build *build, struct error *err);
/* As process_run(), in the build's folder. */
int build_run(const struct build *build, const struct string_list *argv, struct text *log,
	      struct error *err);
void build_close(struct build *build);

#endif
