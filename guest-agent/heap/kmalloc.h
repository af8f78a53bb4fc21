/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Moving slab and large kmalloc objects into slots, and freeing them from there. */
#ifndef HVSAN_HEAP_KMALLOC_H
#define HVSAN_HEAP_KMALLOC_H

#include "heap/slot.h"

/*
 * Watch an object that the allocator has returned, if it is one to watch. Returns the pointer to
 * hand out, which has the same contents. A @size of 0 stands for the cache's.
 */
void *kmalloc_adopt(const struct origin *origin, void *object, unsigned long size, gfp_t gfp);
/* The same, and faster, for one that nobody has written to since the allocator. */
void *kmalloc_adopt_fresh(const struct origin *origin, void *object, unsigned long size, gfp_t gfp);
/* @pointer lies in @slot. @cache is the one that the caller named, if any. */
void kmalloc_free(const struct origin *origin, struct slot *slot, void *pointer,
		  const struct kmem_cache *cache);
/*
 * Free the moved slab object at @pointer, but leave its backing object to the caller. Returns that,
 * or NULL after a bad free. With @after_rcu, readers may use the object for a grace period more.
 */
void *kmalloc_retire(const struct origin *origin, struct slot *slot, void *pointer, bool after_rcu);

#endif
