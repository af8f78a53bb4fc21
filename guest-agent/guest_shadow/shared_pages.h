/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Pages that hold several objects, as a private allocator's do. Such a page's entry in the bounds
 * table fails every quick check, and leads the careful one to a shadow byte for each 8 bytes.
 *
 * These bytes forbid all that the monitor's do, and only tell when to ask it. They need the table.
 */
#ifndef HVSAN_GUEST_SHADOW_SHARED_PAGES_H
#define HVSAN_GUEST_SHADOW_SHARED_PAGES_H

#include "guest_shadow/bounds.h"

extern unsigned int nr_shared_pages;

/*
 * These take a @start that is a multiple of 8, and round as the monitor does. The object or pool
 * that the range is part of begins no earlier than @floor. One caller at a time may make changes.
 */
void shared_pages_poison(unsigned long start, unsigned long size, unsigned long floor);
void shared_pages_unpoison(unsigned long start, unsigned long size, unsigned long floor);

/* The entry that a page would have if it were not shared. */
u64 shared_page_own_bounds(unsigned long address, u64 entry);
/* How many of @size bytes at @start come before poison. */
size_t shared_pages_room(unsigned long start, size_t size);

#endif
