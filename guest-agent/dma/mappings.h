/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The streaming DMA mappings of watched memory that are in force, each with its stack. */
#ifndef HVSAN_DMA_MAPPINGS_H
#define HVSAN_DMA_MAPPINGS_H

#include <linux/dma-mapping.h>

#include "core/events.h"

extern unsigned int nr_dma_mappings;

static inline bool dma_has_mappings(void)
{
	return READ_ONCE(nr_dma_mappings);
}

/* A mapping that there is no room to remember is not checked. */
void dma_mapping_add(const struct device *device, dma_addr_t handle,
		     const struct hvsan_mapping *mapping);
/* Forget one of the mappings that have @handle. @buffer is NULL if the caller does not know it. */
void dma_mapping_remove(const struct device *device, dma_addr_t handle, const void *buffer,
			size_t size);

/* This memory is being freed. If any of it is still mapped, report that once, and forget it. */
void dma_check_free(const struct origin *origin, const void *start, unsigned long size);
/* This memory is no longer watched. */
void dma_forget(const void *start, unsigned long size);

#endif
