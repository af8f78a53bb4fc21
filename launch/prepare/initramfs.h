/* SPDX-License-Identifier: MIT */
/* The guest's initramfs: init, BusyBox, the modules, the user's files, and init's plan for them. */
#ifndef HVSAN_LAUNCH_PREPARE_INITRAMFS_H
#define HVSAN_LAUNCH_PREPARE_INITRAMFS_H

#include "launch/modules/modules.h"
#include "launch/prepare/inputs.h"

/* The 9p tags under which the plan has init look for the host's folders. */
#define TAG_ROOT "root"
#define TAG_MODULES "modules"
#define TAG_FIRMWARE "firmware"
#define TAG_SHARE "share%zu"

/* What the command's streams need, and what the host's folders do. The lists end with NULL. */
extern const char *const console_drivers[], *const folder_drivers[];

struct initramfs {
	int fd;			    /* of the archive, a file in memory; negative for none */
	char module_tree[PATH_MAX]; /* the folder for TAG_MODULES; empty if the plan mounts none */
	char firmware[PATH_MAX];    /* likewise for TAG_FIRMWARE */
};

/* How many bytes of files a guest can be given. */
uint64_t initramfs_room(const struct run_spec *spec);

/* Add the drivers to @modules, build the agent, and pack all. The caller closes the archive. */
int initramfs_build(struct initramfs *initramfs, const struct run_inputs *inputs,
		    struct module_set *modules, struct error *err);

#endif
