/* SPDX-License-Identifier: MIT */
/* The guest's BusyBox, which must be linked statically, since the guest has no libraries. */
#ifndef HVSAN_LAUNCH_HOST_BUSYBOX_H
#define HVSAN_LAUNCH_HOST_BUSYBOX_H

#include "launch/host/target.h"
#include "util/file.h"

int find_busybox(const struct target *target, char path[PATH_MAX], struct error *err);

#endif
