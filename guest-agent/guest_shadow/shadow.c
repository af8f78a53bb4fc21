// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The guest's shadow is a sparse table, at the address that the compiler has been given.
 *
 * Compiled code writes the shadow of its own frames, so the pages for stacks are writable. All
 * others are read-only, and the agent writes them through the direct map.
 */
#include "core/hypercall.h"
#include "core/mm/fill.h"
#include "guest_shadow/shadow.h"

#define SHADOW_START (KERNEL_HALF / GRANULE + HVSAN_SHADOW_OFFSET)
#define SHADOW_SIZE (-KERNEL_HALF / GRANULE)

bool shadow_exists __read_mostly;

static u64 *top_tables[SHADOW_SIZE >> SPARSE_TOP_SHIFT] __read_mostly;

static u64 *top_table_of(unsigned long shadow)
{
	return top_tables[(shadow - SHADOW_START) >> SPARSE_TOP_SHIFT];
}

int shadow_populate(unsigned long start, unsigned long size, bool writable, gfp_t gfp)
{
	unsigned long shadow = (unsigned long)shadow_of(start) & PAGE_MASK;
	int changed = 0;

	for (; size && shadow <= (unsigned long)shadow_of(start + size - 1); shadow += PAGE_SIZE) {
		int result = sparse_populate(top_table_of(shadow), shadow, writable, gfp);

		if (result < 0)
			return result;
		changed |= result;
	}
	return changed;
}

void shadow_fill(unsigned long start, unsigned long size, u8 value)
{
	unsigned long shadow = (unsigned long)shadow_of(start), left = DIV_ROUND_UP(size, GRANULE);

	while (left) {
		unsigned long piece = min(left, PAGE_SIZE - offset_in_page(shadow));
		u8 *alias = sparse_alias(top_table_of(shadow), shadow);

		if (alias)
			fill_bytes(alias, alias + piece, value);
		shadow += piece;
		left -= piece;
	}
}

void shadow_set_object(unsigned long start, unsigned long size, unsigned long end, u8 redzone)
{
	unsigned long whole = round_down(size, GRANULE), after = start + round_up(size, GRANULE);

	shadow_fill(start, whole, 0);
	shadow_fill(start + whole, size - whole, size - whole);
	shadow_fill(after, end - after, redzone);
}

static int reserve_addresses(void)
{
	const char *obstacle = arch_shadow_obstacle();

	if (obstacle)
		return give_up(-ENOEXEC, "an instrumented module needs %s", obstacle);
	if (sparse_reserve(SHADOW_START, SHADOW_SIZE))
		return 0;
	return give_up(-ENOEXEC,
		       "an instrumented module needs vmalloc space at %#llx; use --append nokaslr",
		       SHADOW_START);
}

static int map_zeros(void)
{
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(top_tables); i++) {
		unsigned long start = SHADOW_START + ((unsigned long)i << SPARSE_TOP_SHIFT);

		top_tables[i] = arch_shadow_table(start);
		if (!top_tables[i] || sparse_map(top_tables[i], start, BIT(SPARSE_TOP_SHIFT)))
			return -ENOMEM;
	}
	return 0;
}

int shadow_create(void)
{
	int error = reserve_addresses();

	if (error)
		return error;
	if (map_zeros())
		return out_of_memory();
	arch_shadow_flush();
	smp_store_release(&shadow_exists, true);
	return 0;
}
