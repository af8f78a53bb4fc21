/* SPDX-License-Identifier: MIT */
/*
 * The files that hvsan needs beside its own binary, in a build folder or under any prefix. Those
 * for a foreign target are in a folder of its name.
 */
#ifndef HVSAN_LAUNCH_HOST_RESOURCES_H
#define HVSAN_LAUNCH_HOST_RESOURCES_H

#include "launch/host/target.h"
#include "util/file.h"

enum resource {
	RESOURCE_GUEST_INIT,
	RESOURCE_HOST_INIT,

	/* Only a foreign target has these. */
	RESOURCE_HVSAN,
	RESOURCE_SYSTEM, /* a folder with its kernels, libraries and BusyBox, each in its place */
	RESOURCE_QEMU,	 /* a folder; it is optional */
};

int find_self(char path[PATH_MAX], struct error *err);
/* The folder with the agent's source. */
int find_agent(char path[PATH_MAX], struct error *err);
int find_resource(const struct target *target, enum resource resource, char path[PATH_MAX],
		  struct error *err);
/* What to put before the absolute path of a file of @target's system: nothing, if it is native. */
int find_system(const struct target *target, char path[PATH_MAX], struct error *err);

#endif
