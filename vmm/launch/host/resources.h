/* SPDX-License-Identifier: MIT */
/* The files that hvsan needs beside its own binary, in a build folder or under any prefix. */
#ifndef HVSAN_VMM_LAUNCH_HOST_RESOURCES_H
#define HVSAN_VMM_LAUNCH_HOST_RESOURCES_H

#include "util/error.h"
#include "util/file.h"

enum resource {
	RESOURCE_AGENT, /* the folder with its source */
	RESOURCE_GUEST_INIT,
	RESOURCE_HOST_INIT,
};

int find_self(char path[PATH_MAX], struct error *err);
int find_resource(enum resource resource, char path[PATH_MAX], struct error *err);
/* One that is linked statically, since the guest has no libraries. */
int find_busybox(char path[PATH_MAX], struct error *err);

#endif
