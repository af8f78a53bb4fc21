/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * A sparse table is a huge range of vmalloc space that starts as one page of zeros, mapped
 * everywhere through one page table at each level. What is to hold something else gets copies of
 * those, and keeps them. Its @top is the page table for the 512 GiB that an address lies in.
 */
#ifndef HVSAN_GUEST_SHADOW_SPARSE_H
#define HVSAN_GUEST_SHADOW_SPARSE_H

#include "core/arch.h"

#ifdef CONFIG_X86_64
#include "guest_shadow/x86_64.h"
#else
#include "guest_shadow/arm64.h"
#endif

#define SPARSE_TOP_SHIFT 39

/* Keep vmalloc() out of a range of addresses. */
bool sparse_reserve(unsigned long start, unsigned long size);
/* Map zeros there. Both are multiples of 1 GiB, and lie in one @top. Calls must not overlap in
 * time. */
int sparse_map(u64 *top, unsigned long start, unsigned long size);

/*
 * Give @address a page of its own. Unless @writable, that is written through sparse_alias().
 * Returns whether any mapping has changed, so that all TLBs must be flushed; or -ENOMEM.
 */
int sparse_populate(u64 *top, unsigned long address, bool writable, gfp_t gfp);
/* The byte at @address in the direct map, or NULL if it is one of the shared zeros. */
void *sparse_alias(u64 *top, unsigned long address);

#endif
