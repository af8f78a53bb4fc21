// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Slots for slab objects that are a block of pages each. */
#include "core/lock.h"
#include "core/mm/arena.h"
#include "core/mm/caches.h"
#include "heap/marks.h"
#include "heap/stores/blocks.h"
#include "heap/stores/slab_pages.h"

/* An object that leaves less than this before it in its page gets a guard on the left as well. */
#define MIN_LEFT_SLACK 512
/* Slots up to this order are kept for reuse, closed, until their memory is wanted. */
#define MAX_IDLE_ORDER 3

static DEFINE_QUICK_LOCK(idle_lock);
static struct slot *idle[MAX_IDLE_ORDER + 1]; /* under idle_lock */
static unsigned long idle_pages;	      /* under idle_lock */

static struct slot *pop_idle(unsigned int order)
{
	unsigned long flags;
	struct slot *slot;

	if (order > MAX_IDLE_ORDER)
		return NULL;
	flags = quick_lock(&idle_lock);
	slot = idle[order];
	if (slot) {
		idle[order] = slot->next_idle;
		idle_pages -= BIT(order);
	}
	quick_unlock(&idle_lock, flags);
	return slot;
}

static struct slot *new_block(unsigned int order, gfp_t gfp, gfp_t zone)
{
	struct slot *slot = slot_create(gfp);

	if (!slot)
		return NULL;
	slot->base = slab_pages_get(order, gfp, zone);
	if (!slot->base) {
		slot_destroy(slot);
		return NULL;
	}
	slot->span = PAGE_SIZE << order;
	slot->memory = HVSAN_MEM_SLAB;
	mark_pages(slot->base, slot->span, (unsigned long)slot);
	return slot;
}

static void free_block(struct slot *slot)
{
	slab_pages_put(slot->base, slot->span);
	slot_destroy(slot);
}

static gfp_t zone_for(const struct kmem_cache *cache)
{
	if (cache_has_flag(cache, SLAB_CACHE_DMA))
		return GFP_DMA;
	return cache_has_flag(cache, SLAB_CACHE_DMA32) ? GFP_DMA32 : (__force gfp_t)0;
}

static unsigned long stride_of(struct kmem_cache *cache)
{
	return ALIGN(kmem_cache_size(cache), cache_align(cache));
}

/* From the start of a block to its guard on the right. */
static unsigned long guard_offset(struct kmem_cache *cache)
{
	unsigned long stride = stride_of(cache), left = 0;

	if (stride + MIN_LEFT_SLACK > PAGE_SIZE)
		left = max_t(unsigned long, cache_align(cache), PAGE_SIZE);
	return left + PAGE_ALIGN(stride);
}

static unsigned int order_for(struct kmem_cache *cache)
{
	return get_order(guard_offset(cache) + PAGE_SIZE);
}

bool blocks_have_idle(struct kmem_cache *cache)
{
	unsigned int order = order_for(cache);

	return !zone_for(cache) && order <= MAX_IDLE_ORDER && READ_ONCE(idle[order]);
}

struct slot *block_alloc(struct kmem_cache *cache, gfp_t gfp, bool *in_no_tlb)
{
	unsigned int order = order_for(cache);
	gfp_t zone = zone_for(cache);
	struct slot *slot = zone ? NULL : pop_idle(order);

	*in_no_tlb = slot || (arena_size && !zone);
	if (!slot)
		slot = new_block(order, gfp, zone);
	if (slot)
		slot->object = slot->base + guard_offset(cache) - stride_of(cache);
	return slot;
}

void block_recycle(struct slot *slot)
{
	unsigned int order = get_order(slot->span);
	unsigned long flags;

	/* A block for DMA is too scarce to be kept idle. */
	if (order > MAX_IDLE_ORDER ||
	    (arena_size ? !in_arena(slot->base) : __pa(slot->base) < SZ_16M)) {
		free_block(slot);
		return;
	}
	flags = quick_lock(&idle_lock);
	slot->next_idle = idle[order];
	idle[order] = slot;
	idle_pages += BIT(order);
	quick_unlock(&idle_lock, flags);
}

unsigned long blocks_idle_pages(void)
{
	return READ_ONCE(idle_pages);
}

void blocks_shrink(unsigned long pages)
{
	unsigned long freed = 0;
	unsigned int order;
	struct slot *slot;

	for (order = MAX_IDLE_ORDER; order; order--) {
		for (; freed < pages && (slot = pop_idle(order)); freed += BIT(order))
			free_block(slot);
	}
}
