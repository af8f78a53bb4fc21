// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The page tables of the guest's shadow. It lies in a reserved part of vmalloc space, and starts as
 * one page of zeros, mapped everywhere through one table at each level. A range that is to hold
 * poison gets copies of those, and keeps them.
 *
 * Compiled code writes the shadow of its own frames, so the pages for stacks are writable. All
 * others are read-only, and the agent writes them through the direct map.
 */
#include <linux/vmalloc.h>

#include "core/hypercall.h"
#include "core/mm/arena.h"
#include "core/mm/fill.h"
#include "guest_shadow/shadow.h"

#define LEVELS 3 /* below the root */
#define LEVEL_BITS 9
#define ROOT_SHIFT (PAGE_SHIFT + LEVELS * LEVEL_BITS)
#define ENTRY_ADDRESS GENMASK_ULL(47, PAGE_SHIFT)

#define SHADOW_START (KERNEL_HALF / GRANULE + HVSAN_SHADOW_OFFSET)
#define SHADOW_SIZE (-KERNEL_HALF / GRANULE)

bool shadow_exists __read_mostly;

static u64 *top_tables[SHADOW_SIZE >> ROOT_SHIFT] __read_mostly;
/* What an entry at each level holds while all below it is zero. Level 0 maps pages. */
static u64 blank[LEVELS] __read_mostly;

static u64 make_entry(const void *page, unsigned int level, bool writable)
{
	if (level)
		return __pa(page) | TABLE_ENTRY_FLAGS;
	return pte_val(pfn_pte(PHYS_PFN(__pa(page)), writable ? PAGE_KERNEL : PAGE_KERNEL_RO));
}

static void *target_of(u64 entry)
{
	return __va(entry & ENTRY_ADDRESS);
}

static u64 *entry_in(u64 *table, unsigned long shadow, unsigned int level)
{
	return &table[(shadow >> (PAGE_SHIFT + level * LEVEL_BITS)) % PTRS_PER_PTE];
}

static u64 *top_table_of(unsigned long shadow)
{
	return top_tables[(shadow - SHADOW_START) >> ROOT_SHIFT];
}

/* What a blank entry at @level points to. */
static u64 *make_blank_page(unsigned int level, gfp_t gfp)
{
	u64 *page = record_pages_get(0, gfp);

	if (page && level)
		memset64(page, blank[level - 1], PTRS_PER_PTE);
	return page;
}

/* An entry is replaced by one that reads the same, so a CPU that uses it meanwhile is unharmed. */
static int populate_page(unsigned long shadow, bool writable, gfp_t gfp)
{
	u64 *table = top_table_of(shadow), *entry, *page;
	unsigned int level = LEVELS;
	bool changed = false;

	do {
		entry = entry_in(table, shadow, --level);
		if (READ_ONCE(*entry) == blank[level]) {
			page = make_blank_page(level, gfp);
			if (!page)
				return -ENOMEM;
			if (cmpxchg(entry, blank[level], make_entry(page, level, false)) !=
			    blank[level])
				record_pages_put(page, 0);
			changed = true;
		}
		table = target_of(READ_ONCE(*entry));
	} while (level);

	if (writable && xchg(entry, make_entry(table, 0, true)) != make_entry(table, 0, true))
		changed = true;
	return changed;
}

int shadow_populate(unsigned long start, unsigned long size, bool writable, gfp_t gfp)
{
	unsigned long shadow = (unsigned long)shadow_of(start) & PAGE_MASK;
	int changed = 0;

	for (; size && shadow <= (unsigned long)shadow_of(start + size - 1); shadow += PAGE_SIZE) {
		int result = populate_page(shadow, writable, gfp);

		if (result < 0)
			return result;
		changed |= result;
	}
	return changed;
}

/* The byte at @shadow in the direct map, or NULL if it is one of the shared zeros. */
static u8 *alias_of(unsigned long shadow)
{
	void *below = top_table_of(shadow);
	unsigned int level = LEVELS;

	while (level--) {
		u64 entry = READ_ONCE(*entry_in(below, shadow, level));

		if (entry == blank[level])
			return NULL;
		below = target_of(entry);
	}
	return below + offset_in_page(shadow);
}

void shadow_fill(unsigned long start, unsigned long size, u8 value)
{
	unsigned long shadow = (unsigned long)shadow_of(start), left = DIV_ROUND_UP(size, GRANULE);

	while (left) {
		unsigned long piece = min(left, PAGE_SIZE - offset_in_page(shadow));
		u8 *alias = alias_of(shadow);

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

static int __nocfi reserve_addresses(void)
{
	struct vm_struct *(*reserve)(unsigned long size, unsigned long flags, unsigned long start,
				     unsigned long end, const void *caller);
	const char *obstacle = arch_shadow_obstacle();

	if (obstacle)
		return give_up(-ENOEXEC, "an instrumented module needs %s", obstacle);
	reserve = kernel_function("__get_vm_area_caller");
	/* As I/O memory, it is passed over by /proc/kcore. */
	if (reserve && SHADOW_START >= VMALLOC_START && SHADOW_START + SHADOW_SIZE <= VMALLOC_END &&
	    reserve(SHADOW_SIZE, VM_IOREMAP | VM_NO_GUARD, SHADOW_START, SHADOW_START + SHADOW_SIZE,
		    shadow_create))
		return 0;
	return give_up(-ENOEXEC,
		       "an instrumented module needs vmalloc space at %#llx; use --append nokaslr",
		       SHADOW_START);
}

static int map_zeros(void)
{
	unsigned int i;

	for (i = 0; i < LEVELS; i++) {
		const u64 *page = make_blank_page(i, GFP_KERNEL);

		if (!page)
			return -ENOMEM;
		blank[i] = make_entry(page, i, false);
	}
	smp_wmb(); /* the blank tables are filled before anything points to them */
	for (i = 0; i < ARRAY_SIZE(top_tables); i++) {
		top_tables[i] = arch_shadow_table(SHADOW_START + ((unsigned long)i << ROOT_SHIFT));
		if (!top_tables[i])
			return -ENOMEM;
		memset64(top_tables[i], blank[LEVELS - 1], PTRS_PER_PTE);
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
