// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The block is the first half of one of twice the size, whose other pages are freed at once:
 *
 *   |== block ==|G|   freed   |
 */
#include <linux/mm.h>

#include "core/mm/gfp.h"
#include "heap/marks.h"
#include "heap/quarantine.h"
#include "heap/stores/page_guards.h"
#include "heap/stores/slab_pages.h"

/* The guest pays for guards, so the blocks that have one take at most this share of its RAM. */
#define GUARDED_SHARE 64
/* Buffers pile up in the page cache, and must leave room for the rest. */
#define BUFFERS_SHARE 128

static atomic_long_t guarded_pages;

/* Another block would not be charged, or be movable, or be known to come from the reserves. */
static bool can_be_exchanged(struct page *page, unsigned int order, gfp_t gfp)
{
	return order <= PAGE_ALLOC_COSTLY_ORDER && !page_is_pfmemalloc(page) &&
	       !(gfp & (__GFP_ACCOUNT | __GFP_MOVABLE)) && (gfp & __GFP_RECLAIM);
}

struct page *__nocfi guarded_block_like(struct page *page, unsigned int order, gfp_t gfp,
					bool is_buffer)
{
	const long count = BIT(order);
	struct page *block = NULL;
	long i;

	if (!can_be_exchanged(page, order, is_buffer ? gfp & ~__GFP_MOVABLE : gfp))
		return NULL;
	gfp = (spare_gfp(gfp) & ~__GFP_RECLAIM) | (gfp & (__GFP_ZERO | GFP_DMA | GFP_DMA32));
	if (atomic_long_add_return(count, &guarded_pages) <=
	    totalram_pages() / (is_buffer ? BUFFERS_SHARE : GUARDED_SHARE))
		block = uninjected(alloc_pages_node(page_to_nid(page), gfp, order + 1));
	if (!block) {
		atomic_long_sub(count, &guarded_pages);
		return NULL;
	}
	split_page(block, order + 1);
	for (i = 1; i < count; i++) {
		set_page_count(block + i, 0);
		__free_page(block + count + i);
	}
	if (PageHead(page))
		make_compound(block, order);
	/* Newer kernels set the count only after the function that is hooked. */
	set_page_count(block, page_count(page));
	set_page_private(block + count, count);
	mark_pages(page_address(block + count), PAGE_SIZE, PAGE_GUARD);
	return block;
}

void page_guard_drop(void *address)
{
	struct page *guard = virt_to_page(address);

	if (page_mark(address) != PAGE_GUARD)
		return;
	mark_pages(address, PAGE_SIZE, 0);
	span_forget(address, PAGE_SIZE);
	atomic_long_sub(page_private(guard), &guarded_pages);
	set_page_private(guard, 0);
	__free_page(guard);
}
