// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <linux/interval_tree_generic.h>

#include "core/mm/arena.h"
#include "core/mm/gfp.h"
#include "core/mm/tlb.h"
#include "core/modules.h"
#include "core/report/verdict.h"
#include "guest_shadow/shared_pages.h"
#include "heap/lookup.h"
#include "heap/pools.h"

/* A pool, or one of its live objects. */
struct extent {
	union {
		struct rb_node node;
		struct extent *next_spare;
	};
	unsigned long start, size, subtree_last;
};

#define FIRST_BYTE(extent) ((extent)->start)
#define LAST_BYTE(extent) ((extent)->start + (extent)->size - 1)

INTERVAL_TREE_DEFINE(struct extent, node, unsigned long, subtree_last, FIRST_BYTE, LAST_BYTE,
		     static __maybe_unused, extents)

/*
 * The lock covers them all and the shared pages, and keeps the events in the order of the
 * changes.
 */
static DEFINE_RAW_SPINLOCK(pools_lock);
static struct rb_root_cached pools, objects;
static struct extent *spares;

static struct extent *find(struct rb_root_cached *tree, unsigned long start, unsigned long size)
{
	return extents_iter_first(tree, start, start + size - 1);
}

static void add_spare(struct extent *extent)
{
	extent->next_spare = spares;
	spares = extent;
}

static void add(struct rb_root_cached *tree, unsigned long start, unsigned long size)
{
	struct extent *extent = spares ? NULL : record_pages_get(0, spare_gfp(0));
	size_t i;

	for (i = 0; extent && i < PAGE_SIZE / sizeof(*extent); i++)
		add_spare(&extent[i]);
	extent = spares;
	if (!extent) {
		note_gap(HVSAN_GAP_BOUNDS);
		return;
	}
	spares = extent->next_spare;
	extent->start = start;
	extent->size = size;
	extents_insert(extent, tree);
}

static void drop(struct rb_root_cached *tree, struct extent *extent)
{
	extents_remove(extent, tree);
	add_spare(extent);
}

/* No pointer from below this leads to @start by right. */
static unsigned long floor_of(unsigned long start)
{
	const struct extent *pool = find(&pools, start, 1);
	const struct slot *slot = pool ? NULL : slot_of((void *)start);

	if (pool)
		return pool->start;
	return slot ? (unsigned long)untagged(slot->object) : 0;
}

static void remove_pools(unsigned long start, unsigned long size)
{
	struct extent *pool, *object;

	while ((pool = find(&pools, start, size))) {
		while ((object = find(&objects, pool->start, pool->size)))
			drop(&objects, object);
		shared_pages_unpoison(pool->start, round_up(pool->size, 8), 0);
		drop(&pools, pool);
	}
	shared_pages_unpoison(start, round_up(size, 8), 0);
}

static void end_object(struct extent *object)
{
	shared_pages_poison(object->start, round_up(object->size, 8), floor_of(object->start));
	drop(&objects, object);
}

/* These return whether the monitor is sure to agree. */
static bool begin_object(unsigned long start, unsigned long size)
{
	const struct extent *pool = find(&pools, start, 1);
	struct extent *old;

	if (!pool || size > pool->start + pool->size - start)
		return false;
	while ((old = find(&objects, start, size)))
		end_object(old);
	add(&objects, start, size);
	shared_pages_unpoison(start, size, pool->start);
	return true;
}

static bool free_object(unsigned long start)
{
	struct extent *object = find(&objects, start, 1);

	if (!object || object->start != start)
		return false;
	end_object(object);
	return true;
}

static bool apply(enum hvsan_event_kind kind, unsigned long start, unsigned long size)
{
	if (kind == HVSAN_EV_POOL_FREE)
		return free_object(start);
	if (!size)
		return false;
	if (start % 8) {
		const struct extent *pool = find(&pools, start, 1);

		if (pool)
			remove_pools(pool->start, pool->size);
		return false;
	}
	switch (kind) {
	case HVSAN_EV_POOL_ALLOC:
		return begin_object(start, size);
	case HVSAN_EV_POOL_ADD:
		remove_pools(start, size);
		add(&pools, start, size);
		shared_pages_poison(start, size, start);
		break;
	case HVSAN_EV_POOL_REMOVE:
		remove_pools(start, size);
		break;
	case HVSAN_EV_UNPOISON:
		shared_pages_unpoison(start, size, 0);
		break;
	default:
		shared_pages_poison(start, size, floor_of(start));
		break;
	}
	return true;
}

/* Code reaches a global by its address, and such an access has no check. */
bool pool_can_be_open(const void *start, size_t size)
{
	const void *address = untagged(start);

	return bounds_table && !in_nmi() && size <= direct_map_size &&
	       (in_direct_map(address) || (is_vmalloc_addr(address) && !in_module(address)));
}

static bool ask_monitor(const struct hvsan_event *event)
{
	bool closes = event->flags & HVSAN_EXACT, fine;

	if (closes)
		WRITE_ONCE(vmalloc_has_closed_pages, true);
	fine = judge_event(event);
	if (closes && event->kind != HVSAN_EV_POOL_REMOVE && event->kind != HVSAN_EV_UNPOISON) {
		preempt_disable();
		tlb_flush_everywhere();
		preempt_enable();
	}
	return fine;
}

bool pool_event(struct hvsan_event *event)
{
	const void *start = untagged((void *)event->object.start);
	unsigned long flags;
	bool is_done = false;

	if (pool_can_be_open(start, event->object.size)) {
		raw_spin_lock_irqsave(&pools_lock, flags);
		is_done = apply(event->kind, (unsigned long)start, event->object.size) &&
			  !(event->flags & HVSAN_EXACT);
		if (is_done)
			event_post(event);
		raw_spin_unlock_irqrestore(&pools_lock, flags);
	}
	return is_done || ask_monitor(event);
}
