/* SPDX-License-Identifier: MIT */
/* --device: QEMU's models in the emulated host, wired up and ready to be passed to a guest. */
#ifndef HVSAN_LAUNCH_EMULATED_DEVICES_H
#define HVSAN_LAUNCH_EMULATED_DEVICES_H

#include "launch/host/target.h"
#include "util/string_list.h"

/* Starts out zeroed. */
struct emulated_devices {
	struct string_list arguments; /* QEMU's */
	struct string_list addresses; /* in the emulated host, whose init binds them to vfio-pci */
};

/*
 * Take in --device's @values, and check that QEMU can make such a machine. With @net, network cards
 * are cabled to user-mode networks, and not to each other.
 */
int emulated_devices_choose(struct emulated_devices *devices, const struct target *target,
			    const struct string_list *values, bool net, struct error *err);
/* The same without QEMU, from its @catalog. */
int emulated_devices_wire(struct emulated_devices *devices, const char *catalog,
			  const struct string_list *values, bool net, struct error *err);
void emulated_devices_free(struct emulated_devices *devices);

#endif
