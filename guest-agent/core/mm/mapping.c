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
#include "core/arch.h"
#include "core/hypercall.h"
#include "core/mm/mapping.h"
#include "core/mm/pte.h"
#include "core/mm/tlb.h"

#define MAX_FLUSHED_SINGLY (16 * PAGE_SIZE)

struct page *scratch_page __read_mostly;

bool page_close(unsigned long address)
{
	if (!pte_set_window_bit(address))
		return false;
	tlb_flush_page(address);
	return true;
}

void range_open(const void *start, unsigned long size)
{
	unsigned long page, end = (unsigned long)start + size;

	for (page = (unsigned long)start & PAGE_MASK; page < end; page += PAGE_SIZE)
		pte_clear_window_bit(page);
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

void range_close_soon(const void *start, unsigned long size)
{
	unsigned long page, end = (unsigned long)start + size;

	if (size > MAX_FLUSHED_SINGLY) {
		range_close(start, size);
		return;
	}
	preempt_disable();
	for (page = (unsigned long)start & PAGE_MASK; page < end; page += PAGE_SIZE) {
		if (page_close(page))
			tlb_flush_others_soon(page);
	}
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

	preempt_disable();
	for (page = (unsigned long)start; page < end; page += PAGE_SIZE) {
		pte_t *pte = arch_kernel_pte(page);

		if (pte)
			set_pte(pte, closed);
		if (size <= MAX_FLUSHED_SINGLY)
			tlb_flush_page(page);
	}
	if (size <= MAX_FLUSHED_SINGLY)
		tlb_flush_others();
	else
		tlb_flush_everywhere();
	preempt_enable();
}

phys_addr_t phys_outside_window(phys_addr_t address)
{
	return address & ~PFN_PHYS(window_pfn());
}

struct page *page_outside_window(struct page *page)
{
	return page ? pfn_to_page(page_to_pfn(page) & ~window_pfn()) : NULL;
}

struct page *closed_page_at(const void *address)
{
	pte_t pte = __pte(pte_value_at((unsigned long)address));

	if (!pte_present(pte) || !(pte_pfn(pte) & window_pfn()))
		return NULL;
	return pfn_to_page(pte_pfn(pte) & ~window_pfn());
}

int mapping_init(void)
{
	scratch_page = alloc_page(GFP_KERNEL | __GFP_ZERO);
	return scratch_page ? pte_tables_init() ?: tlb_init() : out_of_memory();
}
