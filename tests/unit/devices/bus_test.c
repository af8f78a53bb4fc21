// SPDX-License-Identifier: MIT
#include <criterion/criterion.h>
#include <errno.h>

#include "vmm/devices/bus.h"

static uint64_t read_offset(void *device, uint64_t offset, unsigned int size)
{
	return 0xaa00 | offset;
}

static void write_latch(void *device, uint64_t offset, unsigned int size, uint64_t value)
{
	*(uint64_t *)device = value;
}

static int add(struct bus *bus, uint64_t base, uint64_t size, uint64_t *latch)
{
	const struct bus_region region = {
		"a device", base, size, latch, read_offset, write_latch
	};
	struct error err;

	return bus_add(bus, &region, &err);
}

Test(bus, refuses_every_overlap)
{
	struct bus bus = { 0 };

	cr_assert_eq(add(&bus, 0x100, 0x10, NULL), 0);
	cr_assert_eq(add(&bus, 0xf8, 9, NULL), -EEXIST);
	cr_assert_eq(add(&bus, 0x10f, 9, NULL), -EEXIST);
	cr_assert_eq(add(&bus, 0x104, 1, NULL), -EEXIST);
	cr_assert_eq(add(&bus, 0, 0x1000, NULL), -EEXIST);
	cr_assert_eq(add(&bus, 0xf8, 8, NULL), 0);
	cr_assert_eq(add(&bus, 0x110, 8, NULL), 0);
}

Test(bus, refuses_empty_and_wrapping_regions)
{
	struct bus bus = { 0 };

	cr_assert_eq(add(&bus, 0x100, 0, NULL), -EINVAL);
	cr_assert_eq(add(&bus, UINT64_MAX - 3, 5, NULL), -EINVAL);
	cr_assert_eq(add(&bus, UINT64_MAX - 3, 4, NULL), 0);
}

Test(bus, passes_on_only_what_lies_wholly_inside)
{
	struct bus bus = { 0 };
	uint16_t data = 0x1234;
	uint64_t latch = 0;

	cr_assert_eq(add(&bus, 0x100, 8, &latch), 0);
	bus_access(&bus, 0x107, &data, sizeof(data), true);
	cr_assert_eq(latch, 0);
	bus_access(&bus, 0x106, &data, sizeof(data), true);
	cr_assert_eq(latch, 0x1234);
	bus_access(&bus, 0x106, &data, sizeof(data), false);
	cr_assert_eq(data, 0xaa06);
	bus_access(&bus, 0x107, &data, sizeof(data), false);
	cr_assert_eq(data, 0xffff);
}
