// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Slots for slab objects. Each is one block from the page allocator, in the direct map and marked
 * as a slab, so that virt_to_page(), DMA and sendpage_ok() see what they would see of any slab.
 */
#include <linux/vmalloc.h>

#include "alloc/alloc.h"

/* An object that leaves less than this before it in its page gets a guard on the left as well. */
#define MIN_LEFT_SLACK 512
/* Slots up to this order are kept for reuse, closed, until memory runs short. */
#define MAX_IDLE_ORDER 3

unsigned long *page_marks __read_mostly;

static DEFINE_RAW_SPINLOCK(idle_lock);
static struct slot *idle[MAX_IDLE_ORDER + 1]; /* under idle_lock */
static unsigned long idle_pages;	      /* under idle_lock */
static atomic_long_t arena_pages;

void mark_pages(const void *base, unsigned long size, unsigned long mark)
{
	unsigned long pfn = PHYS_PFN(__pa(base)), end = pfn + PHYS_PFN(size);

	for (; pfn < end; pfn++)
		WRITE_ONCE(page_marks[pfn], mark);
}

static struct slot *pop_idle(unsigned int order)
{
	unsigned long flags;
	struct slot *slot;

	if (order > MAX_IDLE_ORDER)
		return NULL;
	raw_spin_lock_irqsave(&idle_lock, flags);
	slot = idle[order];
	if (slot) {
		idle[order] = slot->next_idle;
		idle_pages -= BIT(order);
	}
	raw_spin_unlock_irqrestore(&idle_lock, flags);
	return slot;
}

void *arena_get_pages(unsigned int order, gfp_t gfp, gfp_t zone)
{
	struct page *page;

	if (atomic_long_read(&arena_pages) + BIT(order) > totalram_pages() / 2)
		return NULL;
	page = alloc_pages(spare_gfp(gfp) | zone | __GFP_COMP, order);
	if (!page)
		return NULL;
	atomic_long_add(BIT(order), &arena_pages);
	mark_slab_page(page);
	return page_address(page);
}

void arena_put_pages(void *base, unsigned long size)
{
	struct page *page = virt_to_page(base);

	mark_pages(base, size, 0);
	span_forget(base, size);
	page_set_cache(page, NULL);
	unmark_slab_page(page);
	atomic_long_sub(PHYS_PFN(size), &arena_pages);
	put_page(page);
}

static struct slot *new_block(unsigned int order, gfp_t gfp, gfp_t zone)
{
	struct slot *slot = slot_create(gfp);

	if (!slot)
		return NULL;
	slot->base = arena_get_pages(order, gfp, zone);
	if (!slot->base) {
		slot_destroy(slot);
		return NULL;
	}
	slot->span = PAGE_SIZE << order;
	slot->memory = HVSAN_MEM_SLAB;
	slot->slack_is_ours = true;
	mark_pages(slot->base, slot->span, (unsigned long)slot);
	return slot;
}

static void free_block(struct slot *slot)
{
	arena_put_pages(slot->base, slot->span);
	slot_destroy(slot);
}

static gfp_t zone_for(const struct kmem_cache *cache)
{
	if (cache_has_flag(cache, SLAB_CACHE_DMA))
		return GFP_DMA;
	return cache_has_flag(cache, SLAB_CACHE_DMA32) ? GFP_DMA32 : (__force gfp_t)0;
}

static struct slot *get_block(unsigned int order, gfp_t gfp, gfp_t zone, bool *recycled)
{
	struct slot *slot = zone ? NULL : pop_idle(order);

	*recycled = slot;
	return slot ?: new_block(order, gfp, zone);
}

struct slot *arena_alloc(struct kmem_cache *cache, gfp_t gfp, bool *recycled)
{
	unsigned long capacity = kmem_cache_size(cache), align = cache_align(cache);
	unsigned long stride = ALIGN(capacity, align), left = 0;
	gfp_t zone = zone_for(cache);
	unsigned int order;
	struct slot *slot;

	*recycled = false;
	if (tags_on() && cells_suit(cache))
		return cell_alloc(cache, gfp);
	if (stride + MIN_LEFT_SLACK > PAGE_SIZE)
		left = max(align, PAGE_SIZE);
	order = get_order(left + PAGE_ALIGN(stride) + PAGE_SIZE);

	reclaim_some();
	slot = get_block(order, gfp, zone, recycled);
	if (!slot) {
		reclaim_bytes(SZ_1M);
		if (!READ_ONCE(idle[min(order, (unsigned int)MAX_IDLE_ORDER)]) || zone)
			arena_shrink(PHYS_PFN(SZ_1M));
		slot = get_block(order, gfp, zone, recycled);
	}
	if (!slot)
		return NULL;

	slot->object = slot->base + left + PAGE_ALIGN(stride) - stride;
	slot->capacity = capacity;
	slot->cache = cache;
	page_set_cache(virt_to_page(slot->base), cache);
	return slot;
}

void arena_recycle(struct slot *slot)
{
	unsigned int order = get_order(slot->span);
	unsigned long flags;

	if (is_chunk_mark(page_mark(slot->base))) {
		cell_recycle(slot);
		return;
	}
	/* ZONE_DMA is too small to sit on. */
	if (order > MAX_IDLE_ORDER || __pa(slot->base) < SZ_16M) {
		free_block(slot);
		return;
	}
	raw_spin_lock_irqsave(&idle_lock, flags);
	slot->next_idle = idle[order];
	idle[order] = slot;
	idle_pages += BIT(order);
	raw_spin_unlock_irqrestore(&idle_lock, flags);
}

unsigned long arena_idle_pages(void)
{
	return READ_ONCE(idle_pages);
}

void arena_shrink(unsigned long pages)
{
	unsigned long freed = 0;
	unsigned int order;
	struct slot *slot;

	for (order = MAX_IDLE_ORDER; order; order--) {
		for (; freed < pages && (slot = pop_idle(order)); freed += BIT(order))
			free_block(slot);
	}
}

int arena_init(void)
{
	page_marks = vzalloc(PHYS_PFN(direct_map_size) * sizeof(*page_marks));
	return page_marks ? 0 : out_of_memory();
}
