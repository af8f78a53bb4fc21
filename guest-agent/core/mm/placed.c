// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "core/mm/placed.h"
#include "core/hypercall.h"
#include "core/mm/gfp.h"

void *__nocfi vmalloc_placed(unsigned long size, unsigned long align, unsigned long start,
			     unsigned long end, pgprot_t prot)
{
	void *(*allocate)(unsigned long size, unsigned long align, unsigned long start,
			  unsigned long end, gfp_t gfp, pgprot_t prot, unsigned long flags,
			  int node, const void *caller);

	allocate = kernel_function("__vmalloc_node_range_noprof")
			   ?: kernel_function("__vmalloc_node_range");
	if (!allocate)
		return NULL;
	return uninjected(allocate(size, align, start, end, GFP_KERNEL | __GFP_NOWARN, prot, 0,
				   NUMA_NO_NODE, __builtin_return_address(0)));
}
