// SPDX-License-Identifier: MIT
#include "vmm/devices/bus.h"

#include <errno.h>
#include <string.h>

int bus_add(struct bus *bus, const struct bus_region *region, struct error *err)
{
	if (!region->size || region->size - 1 > UINT64_MAX - region->base)
		return fail(err, -EINVAL, "%s has no valid address range", region->name);
	for (unsigned int i = 0; i < bus->nr_regions; i++) {
		const struct bus_region *other = &bus->regions[i];

		if (region->base - other->base < other->size ||
		    other->base - region->base < region->size)
			return fail(err, -EEXIST, "%s overlaps %s", region->name, other->name);
	}
	if (bus->nr_regions == BUS_MAX_REGIONS)
		return fail(err, -ENOSPC, "the bus has no room for %s", region->name);
	bus->regions[bus->nr_regions++] = *region;
	return 0;
}

static const struct bus_region *find_region(const struct bus *bus, uint64_t address,
					    unsigned int size)
{
	for (unsigned int i = 0; i < bus->nr_regions; i++) {
		const struct bus_region *region = &bus->regions[i];
		uint64_t offset = address - region->base;

		if (offset < region->size && size <= region->size - offset)
			return region;
	}
	return NULL;
}

void bus_access(const struct bus *bus, uint64_t address, void *data, unsigned int size, bool write)
{
	const struct bus_region *region = find_region(bus, address, size);
	uint64_t value = 0;

	if (!region || !size || size > sizeof(value)) {
		if (!write)
			memset(data, 0xff, size);
	} else if (write) {
		memcpy(&value, data, size);
		region->write(region->device, address - region->base, size, value);
	} else {
		value = region->read(region->device, address - region->base, size);
		memcpy(data, &value, size);
	}
}
