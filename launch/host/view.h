/* SPDX-License-Identifier: MIT */
/*
 * The files that a program of another system sees: that system's /usr, /lib and /etc, read-only,
 * and everything else as we have it. So the user's source keeps its path, in messages and in debug
 * info.
 */
#ifndef HVSAN_LAUNCH_HOST_VIEW_H
#define HVSAN_LAUNCH_HOST_VIEW_H

#include "util/error.h"

struct view {
	const char *root;
	/* Folders that stay ours even under /usr, without links. The list ends with NULL. */
	const char *const *kept;
};

/* Give this process the view, in namespaces of its own. It must have only one thread. */
int view_enter(const struct view *view, struct error *err);

#endif
