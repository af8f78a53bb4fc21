/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* vmalloc() within a chosen range of addresses, which modules are not meant to do. */
#ifndef HVSAN_CORE_MM_PLACED_H
#define HVSAN_CORE_MM_PLACED_H

#include <linux/mm.h>

/* NULL if there is no room or no memory. vfree() frees it. */
void *vmalloc_placed(unsigned long size, unsigned long align, unsigned long start,
		     unsigned long end, pgprot_t prot);

#endif
