/* SPDX-License-Identifier: MIT */
/*
 * The emulated host as it stands after its boot, kept in the cache. Loading it takes a fifth
 * as long.
 */
#ifndef HVSAN_LAUNCH_EMULATED_SAVED_H
#define HVSAN_LAUNCH_EMULATED_SAVED_H

#include "launch/emulated/qemu.h"

/* Boots and saves one if need be. False if there is none to be had, and the host has to boot. */
bool saved_host_get(const struct qemu_spec *spec, char path[PATH_MAX]);

#endif
