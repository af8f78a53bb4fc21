// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <linux/vmalloc.h>

#include "core/hypercall.h"
#include "core/mm/arena.h"
#include "guest_shadow/sparse.h"

#define LEVELS 3 /* below the root */
#define LEVEL_BITS 9
#define ENTRY_ADDRESS GENMASK_ULL(47, PAGE_SHIFT)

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

static u64 *entry_in(u64 *table, unsigned long address, unsigned int level)
{
	return &table[(address >> (PAGE_SHIFT + level * LEVEL_BITS)) % PTRS_PER_PTE];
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
int sparse_populate(u64 *top, unsigned long address, bool writable, gfp_t gfp)
{
	u64 *table = top, *entry, *page;
	unsigned int level = LEVELS;
	bool changed = false;

	do {
		entry = entry_in(table, address, --level);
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

void *sparse_alias(u64 *top, unsigned long address)
{
	void *below = top;
	unsigned int level = LEVELS;

	while (level--) {
		u64 entry = READ_ONCE(*entry_in(below, address, level));

		if (entry == blank[level])
			return NULL;
		below = target_of(entry);
	}
	return below + offset_in_page(address);
}

/* As I/O memory, it is passed over by /proc/kcore. */
bool __nocfi sparse_reserve(unsigned long start, unsigned long size)
{
	struct vm_struct *(*reserve)(unsigned long size, unsigned long flags, unsigned long start,
				     unsigned long end, const void *caller);

	reserve = kernel_function("__get_vm_area_caller");
	return reserve && start >= VMALLOC_START && start + size <= VMALLOC_END &&
	       reserve(size, VM_IOREMAP | VM_NO_GUARD, start, start + size, sparse_reserve);
}

int sparse_map(u64 *top, unsigned long start, unsigned long size)
{
	unsigned int i;

	for (i = 0; i < LEVELS; i++) {
		const u64 *page = blank[i] ? target_of(blank[i]) : make_blank_page(i, GFP_KERNEL);

		if (!page)
			return -ENOMEM;
		blank[i] = make_entry(page, i, false);
	}
	smp_wmb(); /* the blank tables are filled before anything points to them */
	memset64(entry_in(top, start, LEVELS - 1), blank[LEVELS - 1], size / SZ_1G);
	return 0;
}
