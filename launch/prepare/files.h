/* SPDX-License-Identifier: MIT */
/* The slow second step of a run: build, unpack and pack the files that its guest is made from. */
#ifndef HVSAN_LAUNCH_PREPARE_FILES_H
#define HVSAN_LAUNCH_PREPARE_FILES_H

#include "launch/prepare/initramfs.h"
#include "launch/prepare/plans.h"

struct run_files {
	char kernel_dir[PATH_MAX]; /* for kernel_image_open() */
	struct initramfs initramfs;
	struct run_plans plans;
	struct string_list debug_files; /* where the monitor may find source lines */
	struct string_list watches;	/* the user's, or else the modules that --module came to */
};

/* Files that were handed over are taken as they are. Call files_free() even if this fails. */
int files_prepare(struct run_files *files, const struct run_inputs *inputs, struct error *err);
void files_free(struct run_files *files);

#endif
