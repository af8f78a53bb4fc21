/* SPDX-License-Identifier: MIT */
/* Whether this host can pass its own PCI devices to a guest. */
#ifndef HVSAN_LAUNCH_HOST_VFIO_H
#define HVSAN_LAUNCH_HOST_VFIO_H

#include "util/error.h"
#include "util/string_list.h"

/*
 * The arena of a guest whose RAM is pinned, where every byte of it costs the host one. With its
 * overhead it fits in the GiB that libvirt lets a domain lock beyond its memory.
 */
#define PINNED_ARENA (896 * MIB)

/*
 * Add to @lacks all that is in the way of giving @addresses to a guest with that much @memory and
 * @arena, each with its cure. This raises our own limit on locked memory as far as it goes.
 */
void vfio_host_lacks(const struct string_list *addresses, uint64_t memory, uint64_t arena,
		     struct string_list *lacks);

#endif
