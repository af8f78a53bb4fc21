// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Moving slab and large kmalloc objects into slots, and freeing them from there. */
#include "core/mm/arena.h"
#include "core/mm/caches.h"
#include "core/mm/fill.h"
#include "core/report/verdict.h"
#include "guest_shadow/bounds.h"
#include "heap/kmalloc.h"
#include "heap/lookup.h"
#include "heap/quarantine.h"
#include "heap/reclaim.h"
#include "heap/stores/blocks.h"
#include "heap/stores/cut.h"
#include "heap/stores/large.h"
#include "heap/stores/slab_pages.h"
#include "watch/names.h"
#include "watch/watch.h"

/* How much is taken out of the quarantine and the idle slots when there is no room for a slot. */
#define ROOM_TO_MAKE SZ_1M
/* Once live objects leave only this share of the room, it is kept for those that --watch covers. */
#define SHARE_KEPT_FOR_WATCHED 8

static atomic_long_t live_bytes; /* of the room, taken by live objects */

static struct slot *try_alloc_slot(struct kmem_cache *cache, gfp_t gfp, bool *in_no_tlb)
{
	*in_no_tlb = false;
	return cells_suit(cache) ? cell_alloc(cache, gfp) : block_alloc(cache, gfp, in_no_tlb);
}

static bool may_take_room(const struct hvsan_event *event)
{
	unsigned long limit = slab_pages_limit();

	return !site_is_foreign(event->site) ||
	       atomic_long_read(&live_bytes) < limit - limit / SHARE_KEPT_FOR_WATCHED;
}

static struct slot *alloc_slot(struct kmem_cache *cache, gfp_t gfp, bool *in_no_tlb)
{
	struct slot *slot;

	reclaim_some();
	slot = try_alloc_slot(cache, gfp, in_no_tlb);
	if (slot)
		return slot;
	reclaim_bytes(ROOM_TO_MAKE, arena_size && !cache_is_for_dma(cache));
	if (cells_suit(cache) || !blocks_have_idle(cache))
		blocks_shrink(PHYS_PFN(ROOM_TO_MAKE));
	return try_alloc_slot(cache, gfp, in_no_tlb);
}

/* Zeros, slab poison or stale data: the object starts as the allocator has left it. */
static void initialise(const struct slot *slot, bool is_fresh)
{
	cache_ctor_fn *constructor = cache_constructor(slot->cache);
	u8 *object = untagged(slot->object);

	if (is_fresh && slot->zeroed && !constructor &&
	    !cache_has_flag(slot->cache, SLAB_TYPESAFE_BY_RCU | SLAB_POISON))
		fill_bytes(object, object + slot->size, 0);
	else
		copy_bytes(object, slot->backing, slot->size);
	if (constructor)
		constructor(slot->object);
}

static void *move_to_slot(struct kmem_cache *cache, void *backing, unsigned long size, gfp_t gfp,
			  bool is_fresh, struct hvsan_event *event)
{
	struct slot *slot = NULL;
	bool in_no_tlb;
	int cpu;

	if (may_take_room(event))
		slot = alloc_slot(cache, gfp, &in_no_tlb);
	if (!slot) {
		count_no_room();
		return backing;
	}
	cpu = raw_smp_processor_id();
	atomic_long_add(slot->span, &live_bytes);
	slot->cache = cache;
	slot->backing = backing;
	slot->capacity = kmem_cache_size(cache);
	slot->size = size ?: slot->capacity;
	slot->zeroed = want_init_on_alloc(gfp);
	slot->owns_slack = true;
	/* Pages with cells name only one cache. Code that cares is shown the backing object. */
	page_set_cache(virt_to_head_page(slot->object), cache);

	/*
	 * A struct kmem_cache is read all along the allocator's fast path. Trapping that
	 * finds nothing.
	 */
	if ((event->flags & HVSAN_EXACT) && cache_holds_caches(cache))
		event->flags &= ~HVSAN_EXACT;
	event->cache_size = slot->capacity;
	event_set_name(event, cache_name(cache));

	slot_unpoison_object(slot, event);
	initialise(slot, is_fresh);
	/*
	 * If no CPU could reach the slot a moment ago, another's TLB can hold its pages only if
	 * this task was moved from there while it initialised the object.
	 */
	slot_poison_redzones(slot, event->flags & HVSAN_EXACT,
			     !in_no_tlb || cpu != raw_smp_processor_id());
	return slot->object;
}

static bool place_large_in_arena(struct slot *slot, void *block)
{
	unsigned long room =
		max_t(unsigned long, ROOM_TO_MAKE, slot->capacity << LARGE_SPARE_ORDERS);

	if (large_place_in_arena(slot, block))
		return true;
	reclaim_bytes(room, true);
	blocks_shrink(PHYS_PFN(room));
	return large_place_in_arena(slot, block);
}

static void *move_large(void *block, unsigned long size, gfp_t gfp, struct hvsan_event *event)
{
	struct slot *slot = slot_create(gfp);

	if (!slot) {
		count_no_room();
		return block;
	}
	slot->memory = HVSAN_MEM_LARGE;
	slot->size = size;
	slot->capacity = PAGE_SIZE << get_order(size);
	slot->owns_slack = true;
	slot->zeroed = want_init_on_alloc(gfp);

	reclaim_some();
	if (!large_suits_arena(gfp) || !may_take_room(event) || !place_large_in_arena(slot, block))
		cut_place(slot, block, gfp);
	atomic_long_add(large_room_taken(slot), &live_bytes);
	large_watch(slot, event);
	return slot->object;
}

static __always_inline void *adopt(const struct origin *origin, void *object, unsigned long size,
				   gfp_t gfp, bool is_fresh)
{
	struct hvsan_event event;
	struct kmem_cache *cache;

	if (ZERO_OR_NULL_PTR(object) || !in_direct_map(untagged(object)) || kmalloc_slot_of(object))
		return object;
	cache = cache_of(object);
	event_init(&event, HVSAN_EV_ALLOC, NULL, 0);
	if (!watch_claim(origin,
			 cache && shared->config.nr_caches &&
				 watch_covers_cache(cache_name(cache), size),
			 &event))
		return object;
	return cache ? move_to_slot(cache, object, size, gfp, is_fresh, &event)
		     : move_large(object, size, gfp, &event);
}

void *kmalloc_adopt(const struct origin *origin, void *object, unsigned long size, gfp_t gfp)
{
	return adopt(origin, object, size, gfp, false);
}

void *kmalloc_adopt_fresh(const struct origin *origin, void *object, unsigned long size, gfp_t gfp)
{
	return adopt(origin, object, size, gfp, true);
}

static void end_slab_object(const struct origin *origin, struct slot *slot, bool after_rcu)
{
	atomic_long_sub(slot->span, &live_bytes);
	if (after_rcu) {
		slot->intact_slack = (struct slack_range){};
		slot_finish_free(slot, HVSAN_AFTER_RCU, origin);
	} else if (has_pointer_tag(slot->object) && (site_is_exact(slot->site) || !bounds_table) &&
		   !READ_ONCE(quarantine_is_frozen)) {
		/* The slot's next object gets another tag, and traps compare that for all code. */
		slot_finish_free(slot, HVSAN_NO_QUARANTINE, origin);
		reclaim_slab_slot(slot);
	} else {
		slot_finish_free(slot, 0, origin);
	}
}

static bool is_typesafe(const struct slot *slot)
{
	return cache_has_flag(slot->cache, SLAB_TYPESAFE_BY_RCU);
}

static void free_slab_object(const struct origin *origin, struct slot *slot)
{
	bool after_rcu = is_typesafe(slot);

	/* With its last object, the cache itself may go. */
	kmem_cache_free(slot->cache, slot->backing);
	end_slab_object(origin, slot, after_rcu);
}

void *kmalloc_retire(const struct origin *origin, struct slot *slot, void *pointer, bool after_rcu)
{
	void *backing = slot->backing;

	if (!slot_begin_free(slot, pointer, SLOT_FREED, origin))
		return NULL;
	end_slab_object(origin, slot, after_rcu || is_typesafe(slot));
	return backing;
}

void kmalloc_free(const struct origin *origin, struct slot *slot, void *pointer,
		  const struct kmem_cache *cache)
{
	bool large = slot->memory == HVSAN_MEM_LARGE;

	if (cache && slot_holds(slot, pointer) && (large || cache != slot->cache))
		judge(origin, HVSAN_EV_BAD_FREE, pointer, 0, HVSAN_WRONG_CACHE);
	if (large && slot_holds(slot, pointer) && !large_put(slot, origin))
		return;
	if (!slot_begin_free(slot, pointer, SLOT_FREED, origin))
		return;

	if (large) {
		atomic_long_sub(large_room_taken(slot), &live_bytes);
		large_free(slot, origin);
	} else {
		free_slab_object(origin, slot);
	}
	reclaim_some();
}
