/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Closing pages, so that every access to them traps to the monitor, and opening them again. */
#ifndef HVSAN_CORE_MM_MAPPING_H
#define HVSAN_CORE_MM_MAPPING_H

#include <linux/mm_types.h>

/* Backs the mappings that must trap and have no memory of their own. */
extern struct page *scratch_page;

int mapping_init(void);

/*
 * Close a page for this CPU, with preemption off. True if it was open, in which case other CPUs
 * may reach it until tlb_flush_others().
 */
bool page_close(unsigned long address);
/* Close a range for every CPU. */
void range_close(const void *start, unsigned long size);
/* The same, but that other CPUs may reach it a moment longer: see tlb_flush_others_soon(). */
void range_close_soon(const void *start, unsigned long size);
void range_open(const void *start, unsigned long size);
/* Close a range of vmalloc space and cut it loose from its pages, which others may then free. */
void range_detach(const void *start, unsigned long size);
/* Undo the window bit in what was worked out from a page table entry. */
phys_addr_t phys_outside_window(phys_addr_t address);
struct page *page_outside_window(struct page *page);
/* The page behind a closed address; NULL if the address is not closed. */
struct page *closed_page_at(const void *address);

#endif
