/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Guards for a large kmalloc object that has to stay in the guest's own memory. */
#ifndef HVSAN_HEAP_STORES_CUT_H
#define HVSAN_HEAP_STORES_CUT_H

#include "heap/slot.h"

/* Place @slot, which has its size, around @block or around a copy of it that can have guards. */
void cut_place(struct slot *slot, void *block, gfp_t gfp);
/* The object enters the quarantine. */
void cut_quarantine(struct slot *slot);
/* Free the guards. The object's block stays allocated. */
void cut_drop_guards(struct slot *slot);
/* Give the block back to the kernel, after the quarantine. */
void cut_release(struct slot *slot);

#endif
