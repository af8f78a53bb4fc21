/* SPDX-License-Identifier: MIT */
/*
 * The files that a program of another system sees: that system's /usr, /lib and /etc, read-only,
 * and everything else as we have it. So the user's source keeps its path, in messages and in debug
 * info.
 */
#ifndef HVSAN_LAUNCH_HOST_VIEW_H
#define HVSAN_LAUNCH_HOST_VIEW_H

#include "util/error.h"

#define VIEW_ALIAS "/sys/source"

struct view {
	const char *root; /* NULL for a view of our own system */
	/* Folders that stay ours even under /usr, without links. The list ends with NULL. */
	const char *const *kept;
	const char *aliased; /* a folder of ours to show as VIEW_ALIAS too, or NULL */
};

/* Give this process the view, in namespaces of its own. It must have only one thread. */
int view_enter(const struct view *view, struct error *err);

#endif
