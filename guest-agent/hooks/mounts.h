/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Letting a script mount what hvsan's init has mounted already. */
#ifndef HVSAN_HOOKS_MOUNTS_H
#define HVSAN_HOOKS_MOUNTS_H

int mount_hooks_init(void);

#endif
