/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Large kmalloc objects, each of which is one compound page. */
#ifndef HVSAN_HEAP_STORES_LARGE_H
#define HVSAN_HEAP_STORES_LARGE_H

#include "heap/slot.h"

/* In the arena, an object takes this many orders more of addresses than its block has. */
#define LARGE_SPARE_ORDERS 2

bool large_suits_arena(gfp_t gfp);
/* Place @slot, which has its size, around a copy of @block. False if the arena has no room. */
bool large_place_in_arena(struct slot *slot, void *block);
/* How much of the arena the slot takes. */
unsigned long large_room_taken(const struct slot *slot);
/* Begin the object of a slot that has been placed. */
void large_watch(struct slot *slot, struct hvsan_event *event);

/* Drop the owner's reference to the pages, unless it is the last. True if so: the object is to go.
 */
bool large_put(struct slot *slot, const struct origin *origin);
/* Comes after slot_begin_free(). */
void large_free(struct slot *slot, const struct origin *origin);
/* Stop watching an object that has left the quarantine, and free its block. */
void large_release(struct slot *slot);
/* Stop watching an object whose pages the page allocator has got by some other way. */
void large_forget(struct slot *slot);

#endif
