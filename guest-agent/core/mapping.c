// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Opening and closing pages.
 *
 * All of RAM appears a second time in the trap window, where stage 2 allows nothing. Setting one
 * address bit in a page table entry sends every access through it to the monitor; clearing the bit
 * lets them by. Neither takes an exit. A translation that faults is never cached, so only closing
 * needs a TLB flush.
 *
 * The monitor clears the bit too, once a page has no reason to be closed. It learns the reasons
 * from events, so always post the event first and close the page after.
 */
#include <linux/vmalloc.h>

#include "core/core.h"

/* Backs the mappings that must trap and have no memory of their own. */
struct page *scratch_page __read_mostly;

/*
 * The direct map's last-level tables, which never move, for each PMD_SIZE of it; NULL until used.
 */
static pte_t **direct_tables __read_mostly;

static noinline unsigned long *find_entry(unsigned long address)
{
	unsigned long offset = address - direct_map;
	pte_t *pte = arch_kernel_pte(address);

	if (pte && offset < direct_map_size)
		WRITE_ONCE(direct_tables[offset / PMD_SIZE], pte - pte_index(address));
	return (unsigned long *)pte;
}

static __always_inline unsigned long *entry_of(unsigned long address)
{
	unsigned long offset = address - direct_map;
	pte_t *table =
		offset < direct_map_size ? READ_ONCE(direct_tables[offset / PMD_SIZE]) : NULL;

	return table ? (unsigned long *)&table[pte_index(address)] : find_entry(address);
}

bool page_is_closed(unsigned long address)
{
	const unsigned long *entry = entry_of(address);

	return entry && test_bit(shared->config.window_bit, entry);
}

void page_open(unsigned long address)
{
	unsigned long *entry = entry_of(address);

	if (entry)
		clear_bit(shared->config.window_bit, entry);
}

bool page_close(unsigned long address)
{
	unsigned long *entry = entry_of(address);

	if (!entry || test_and_set_bit(shared->config.window_bit, entry))
		return false;
	tlb_flush_page(address);
	return true;
}

void range_open(const void *start, unsigned long size)
{
	unsigned long page, end = (unsigned long)start + size;

	for (page = (unsigned long)start & PAGE_MASK; page < end; page += PAGE_SIZE)
		page_open(page);
}

void range_close(const void *start, unsigned long size)
{
	unsigned long page, end = (unsigned long)start + size;
	bool was_open = false;

	preempt_disable();
	for (page = (unsigned long)start & PAGE_MASK; page < end; page += PAGE_SIZE)
		was_open |= page_close(page);
	if (was_open)
		tlb_flush_others();
	preempt_enable();
}

static unsigned long window_pfn(void)
{
	return BIT(shared->config.window_bit - PAGE_SHIFT);
}

void range_detach(const void *start, unsigned long size)
{
	pte_t closed = pfn_pte(page_to_pfn(scratch_page) | window_pfn(), PAGE_KERNEL);
	unsigned long page, end = (unsigned long)start + size;

	for (page = (unsigned long)start; page < end; page += PAGE_SIZE) {
		pte_t *pte = arch_kernel_pte(page);

		if (pte)
			set_pte(pte, closed);
	}
	preempt_disable();
	tlb_flush_everywhere();
	preempt_enable();
}

struct page *page_outside_window(struct page *page)
{
	return page ? pfn_to_page(page_to_pfn(page) & ~window_pfn()) : NULL;
}

int mapping_init(void)
{
	scratch_page = alloc_page(GFP_KERNEL | __GFP_ZERO);
	direct_tables = vzalloc(DIV_ROUND_UP(direct_map_size, PMD_SIZE) * sizeof(pte_t *));
	if (!scratch_page || !direct_tables)
		return out_of_memory();
	return arch_split_direct_map();
}
