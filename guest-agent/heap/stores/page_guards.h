/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* A closed page behind a block from the page allocator, while the block's last page lives. */
#ifndef HVSAN_HEAP_STORES_PAGE_GUARDS_H
#define HVSAN_HEAP_STORES_PAGE_GUARDS_H

#include <linux/gfp.h>

/*
 * A block like the one that the allocator has returned for @gfp, which the caller is to free in its
 * place, with a page behind it that is marked as a guard. NULL if there is no room for one.
 */
struct page *guarded_block_like(struct page *page, unsigned int order, gfp_t gfp, bool is_buffer);
/* If there is a guard at @address, give it back. */
void page_guard_drop(void *address);

#endif
