/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What the shadow needs to know of arm64. x86-64's header says what each function is for. */
#ifndef HVSAN_GUEST_SHADOW_ARM64_H
#define HVSAN_GUEST_SHADOW_ARM64_H

#include <linux/vmalloc.h>

#include <asm/tlbflush.h>

#define KERNEL_HALF 0xffff000000000000UL
#define TABLE_ENTRY_FLAGS (PUD_TYPE_TABLE | PUD_TABLE_UXN)

static inline const char *arch_shadow_obstacle(void)
{
	if (vabits_actual == 48)
		return NULL;
	return vabits_actual > 48 ? "48-bit addresses; use --append arm64.nolva"
				  : "48-bit addresses; use a kernel with CONFIG_ARM64_VA_BITS_48";
}

/* The kernel's own mappings of its root table are read-only. */
static inline u64 *arch_shadow_table(unsigned long address)
{
	struct page *root = phys_to_page(read_sysreg(ttbr1_el1) & GENMASK(47, PAGE_SHIFT));
	u64 *entries = vmap(&root, 1, VM_MAP, PAGE_KERNEL), *table;

	if (!entries)
		return NULL;
	table = (u64 *)get_zeroed_page(GFP_KERNEL);
	if (table)
		smp_store_release(&entries[(address >> 39) % PTRS_PER_PTE],
				  __pa(table) | TABLE_ENTRY_FLAGS);
	vunmap(entries);
	return table;
}

/* With 39-bit addresses that table is the root. */
static inline u64 *arch_existing_table(unsigned long address)
{
	if (CONFIG_PGTABLE_LEVELS < 4)
		return NULL;
	return (u64 *)pud_offset(p4d_offset(pgd_offset_pgd(kernel_tables, address), address), 0);
}

static __always_inline u32 arch_bounds_index(unsigned long address)
{
	return (address ^ address >> HVSAN_BOUNDS_FOLD) >> PAGE_SHIFT;
}

static inline void arch_shadow_flush(void)
{
	flush_tlb_all();
}

/* NMIs use the interrupt stack. */
static inline struct hvsan_range arch_exception_stacks(unsigned int cpu)
{
	return (struct hvsan_range){};
}

#endif
