/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The bounds table, which patched code reads: for each page, where the object on it starts and
 * ends. Like the guest's shadow it only tells when to ask the monitor. It takes one store for each
 * allocation where that takes 512, since an object has its pages to itself.
 *
 * Guards and freed objects are closed and trap whatever the table says, so a free changes nothing.
 */
#ifndef HVSAN_GUEST_SHADOW_BOUNDS_H
#define HVSAN_GUEST_SHADOW_BOUNDS_H

#include "guest_shadow/sparse.h"

/* How far beyond its first page a check may go. */
#define BOUNDS_REACH PAGE_ALIGN(HVSAN_MAX_SPAN)
#define BOUNDS_TAG_AT (32 + HVSAN_BOUNDS_TAG_SHIFT)
/*
 * An entry with this bit fails every quick check. Alone, it says that the page has variables in the
 * guest's shadow. Otherwise the rest is the physical address of a record of shared_pages.c's.
 */
#define BOUNDS_OF_VARIABLES ((u64)HVSAN_BOUNDS_LIMIT << 32)

/* 0 unless bounds_create() has found room for it. */
extern unsigned long bounds_table;

void bounds_create(void);
/* An object begins, or has a new size. This may allocate, but does not wait. */
void bounds_set(const void *object, unsigned long size);
/* These whole pages are the kernel's again. */
void bounds_clear(const void *start, unsigned long size);
/* The pages of this range have variables, until they get other bounds. */
void bounds_defer_to_shadow(unsigned long start, unsigned long size);
/* False if @page's entry is not @old, or there is no memory for it. */
bool bounds_exchange(unsigned long page, u64 old, u64 new);

static __always_inline unsigned long bounds_entry_address(unsigned long address)
{
	return bounds_table + arch_bounds_index(address) * sizeof(struct hvsan_bounds);
}

static __always_inline u64 bounds_entry(unsigned long address)
{
	return READ_ONCE(*(u64 *)bounds_entry_address(address));
}

#endif
