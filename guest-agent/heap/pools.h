/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Allocators whose objects share pages: those that call <hvsan.h>, and dma_pool. The monitor keeps
 * their records, and the agent enough of a copy to go without it while all is well.
 */
#ifndef HVSAN_HEAP_POOLS_H
#define HVSAN_HEAP_POOLS_H

#include "core/events.h"

/*
 * Act on one of the pools' kinds of event. With HVSAN_EXACT it is a hypercall, and the monitor
 * closes the pages that have poison. False for a bad free, which has been reported.
 */
bool pool_event(struct hvsan_event *event);
/* Whether patched code can check this memory with no trap. */
bool pool_can_be_open(const void *start, size_t size);

#endif
