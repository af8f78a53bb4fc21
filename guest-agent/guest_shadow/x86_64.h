/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What the shadow needs to know of x86-64. */
#ifndef HVSAN_GUEST_SHADOW_X86_64_H
#define HVSAN_GUEST_SHADOW_X86_64_H

#include <asm/cpu_entry_area.h>
#include <asm/tlbflush.h>

#include "core/arch.h"

#define KERNEL_HALF 0xffff800000000000UL
#define TABLE_ENTRY_FLAGS _KERNPG_TABLE

/* Why the shadow cannot be mapped, and the cure; or NULL. */
static inline const char *arch_shadow_obstacle(void)
{
	return pgtable_l5_enabled() ? "48-bit addresses; use --append no5lvl" : NULL;
}

/* The table for the 512 GiB at @address. In vmalloc space the kernel has made them all at boot. */
static inline u64 *arch_shadow_table(unsigned long address)
{
	const pgd_t *root = __va(read_cr3_pa());
	u64 entry = pgd_val(root[pgd_index(address)]);

	return entry ? __va(entry & PTE_PFN_MASK) : NULL;
}

/* The same for an address near which something is mapped, with any size of addresses; or NULL. */
static inline u64 *arch_existing_table(unsigned long address)
{
	pgd_t *root = __va(read_cr3_pa());

	return (u64 *)pud_offset(p4d_offset(root + pgd_index(address), address), 0);
}

/* See struct hvsan_bounds. */
static __always_inline u32 arch_bounds_index(unsigned long address)
{
	return address >> PAGE_SHIFT;
}

static inline void flush_own_tlb(void *unused)
{
	flush_own_tlb_whole();
}

/* Needs interrupts on, and unlike tlb_flush_everywhere(), works with kasan=off. */
static inline void arch_shadow_flush(void)
{
	on_each_cpu(flush_own_tlb, NULL, 1);
}

/* The stacks for NMIs, machine checks and debug exceptions. */
static inline struct hvsan_range arch_exception_stacks(unsigned int cpu)
{
	const struct cpu_entry_area *area = get_cpu_entry_area(cpu);

	return (struct hvsan_range){ (unsigned long)&area->estacks, sizeof(area->estacks) };
}

#endif
