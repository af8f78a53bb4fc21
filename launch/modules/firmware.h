/* SPDX-License-Identifier: MIT */
/* Finding firmware for a guest whose root lacks it. */
#ifndef HVSAN_LAUNCH_MODULES_FIRMWARE_H
#define HVSAN_LAUNCH_MODULES_FIRMWARE_H

#include "launch/host/cpio.h"
#include "launch/modules/modules.h"

/*
 * Add the files that @modules name to @cpio, unpacked, below @folder. @root is the guest's root on
 * this machine, or empty. Modules name more than any one device needs, so a file that is not found
 * is no error.
 */
void firmware_pack(const struct module_set *modules, const char *root, struct cpio *cpio,
		   const char *folder);

/* The folder of firmware for drivers that load later, or name none. False if @root has its own. */
bool firmware_to_share(const struct kernel *kernel, const char *root, char folder[PATH_MAX]);

#endif
