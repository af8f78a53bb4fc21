// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Getting an x86-64 kernel ready for the agent. */
#include "core/arch.h"
#include "core/hypercall.h"
#include "core/mm/address.h"

static unsigned long *(*return_address_ptr)(struct unwind_state *state)__read_mostly;

/* Newer kernels export it to KVM alone. */
static void (*flush_whole)(void) __read_mostly;

void __nocfi flush_own_tlb_whole(void)
{
	flush_whole();
}

unsigned long *__nocfi place_of_frame(struct unwind_state *state)
{
	return return_address_ptr ? return_address_ptr(state) : NULL;
}

int arch_init(void)
{
	return_address_ptr = kernel_function("unwind_get_return_address_ptr");
	flush_whole = kernel_function("__flush_tlb_all");
	return flush_whole ? 0 : give_up(-ENOENT, "this kernel has no __flush_tlb_all()");
}

int __nocfi arch_split_direct_map(void)
{
	int (*split)(unsigned long address, int pages) = kernel_function("set_memory_4k");
	unsigned long pfn;

	if (!split)
		return give_up(-ENOENT, "this kernel has no set_memory_4k()");

	for (pfn = 0; pfn < PHYS_PFN(direct_map_size); pfn += PTRS_PER_PTE) {
		unsigned long address = (unsigned long)__va(PFN_PHYS(pfn));

		if (page_is_ram(pfn) && !arch_kernel_pte(address) && split(address, 1))
			return give_up(-ENOMEM, "cannot split the direct map; raise --memory");
	}
	return 0;
}

void arch_prepare_arena(void *start, unsigned long size)
{
}
