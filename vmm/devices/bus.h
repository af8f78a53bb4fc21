/* SPDX-License-Identifier: MIT */
/* An address space, of ports or of memory, and the devices that answer in it. */
#ifndef HVSAN_VMM_DEVICES_BUS_H
#define HVSAN_VMM_DEVICES_BUS_H

#include <stdbool.h>

#include "util/error.h"

#define BUS_MAX_REGIONS 8

/* An access has 1 to 8 bytes, all inside the region. Several vCPUs may make one at once. */
struct bus_region {
	const char *name;
	uint64_t base, size;
	void *device;
	uint64_t (*read)(void *device, uint64_t offset, unsigned int size);
	void (*write)(void *device, uint64_t offset, unsigned int size, uint64_t value);
};

/* Starts out zeroed, and does not change once a vCPU runs. */
struct bus {
	struct bus_region regions[BUS_MAX_REGIONS];
	unsigned int nr_regions;
};

/* Refuses a region that is empty, wraps around or overlaps another. */
int bus_add(struct bus *bus, const struct bus_region *region, struct error *err);

/* Where no device answers, writes are lost and reads give all ones. */
void bus_access(const struct bus *bus, uint64_t address, void *data, unsigned int size, bool write);

#endif
