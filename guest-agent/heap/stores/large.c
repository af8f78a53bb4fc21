// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Large kmalloc objects. Like slab objects they are moved to the arena, and the block that
 * kmalloc() returned stays allocated as their backing. A block has to be aligned to its size, so
 * each takes four times its size in addresses, which cost nothing:
 *
 *   |         |G|== block ==|G|                     |
 */
#include <linux/mm.h>

#include "core/mm/arena.h"
#include "core/mm/fill.h"
#include "heap/marks.h"
#include "heap/quarantine.h"
#include "heap/stores/cut.h"
#include "heap/stores/large.h"
#include "heap/stores/slab_pages.h"

static struct page *head_of(const struct slot *slot)
{
	return virt_to_page(untagged(slot->object));
}

bool large_suits_arena(gfp_t gfp)
{
	return arena_size && !(gfp & (GFP_DMA | GFP_DMA32));
}

bool large_place_in_arena(struct slot *slot, void *block)
{
	unsigned int order = get_order(slot->size);
	void *start = arena_get(order + LARGE_SPARE_ORDERS);

	if (!start)
		return false;
	slot->backing = block;
	slot->object = start + slot->capacity;
	slot->base = slot->object - PAGE_SIZE;
	slot->span = slot->capacity + 2 * PAGE_SIZE;
	arena_pages_issue(head_of(slot), order);
	copy_bytes(slot->object, block, slot->size);
	return true;
}

unsigned long large_room_taken(const struct slot *slot)
{
	return slot->backing ? slot->capacity << LARGE_SPARE_ORDERS : 0;
}

void large_watch(struct slot *slot, struct hvsan_event *event)
{
	bool exact = event->flags & HVSAN_EXACT;

	if (slot->object + PAGE_ALIGN(slot->size) == slot->base + slot->span)
		event->flags |= HVSAN_UNGUARDED;
	mark_pages(slot->base, slot->span, (unsigned long)slot);
	slot_unpoison_object(slot, event);
	slot_poison_redzones(slot, exact, exact || !slot->backing);
}

/* Whoever else holds the pages, the network stack for one, may go on using all of them. */
bool large_put(struct slot *slot, const struct origin *origin)
{
	struct page *head = head_of(slot);

	/* Newer kernels keep no count for a block that kmalloc() has made. */
	if (!page_count(head))
		return true;
	if (page_count(head) > 1 && slot->size < slot->capacity)
		slot_resize(slot, slot->capacity, origin);
	return !atomic_add_unless(&head->_refcount, -1, 1);
}

void large_free(struct slot *slot, const struct origin *origin)
{
	if (slot->backing)
		kfree(slot->backing);
	else
		cut_quarantine(slot);
	slot_finish_free(slot, 0, origin);
}

static void forget(struct slot *slot)
{
	mark_pages(slot->base, slot->span, 0);
	span_forget(slot->base, slot->span);
	if (!slot->backing)
		cut_drop_guards(slot);
}

void large_forget(struct slot *slot)
{
	forget(slot);
	if (slot->state == SLOT_LIVE)
		kfree(slot->backing);
	slot_destroy(slot);
}

void large_release(struct slot *slot)
{
	unsigned int order = get_order(slot->capacity);
	void *block = untagged(slot->object);

	forget(slot);
	if (!slot->backing)
		cut_release(slot);
	else if (arena_pages_withdraw(head_of(slot), order))
		arena_put(block - slot->capacity, order + LARGE_SPARE_ORDERS);
	slot_destroy(slot);
}
