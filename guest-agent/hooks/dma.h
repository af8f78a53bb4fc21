/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Hooks on the streaming DMA API: check what is mapped, and remember it until the unmap. */
#ifndef HVSAN_HOOKS_DMA_H
#define HVSAN_HOOKS_DMA_H

int dma_hooks_init(void);

#endif
