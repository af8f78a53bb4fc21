/* SPDX-License-Identifier: MIT */
/* Long-mode page tables: the walk, and the checks and side effects of an access through it. */
#ifndef HVSAN_ARCH_X86_64_PAGING_H
#define HVSAN_ARCH_X86_64_PAGING_H

#include "arch/cpu.h"
#include "util/macros.h"

#define PTE_PRESENT BIT(0)
#define PTE_WRITABLE BIT(1)
#define PTE_USER BIT(2)
#define PTE_ACCESSED BIT(5)
#define PTE_DIRTY BIT(6)
#define PTE_LARGE BIT(7)
#define PTE_ADDRESS (BIT(52) - GUEST_PAGE_SIZE)

/* The error code of a page fault. */
#define PF_PRESENT 0x1U
#define PF_WRITE 0x2U
#define PF_USER 0x4U

/* 48, or 57 with five levels. */
unsigned int paging_address_bits(const struct cpu_state *cpu);

/* How many bytes from @gva to the end of its page. */
static inline uint64_t page_remainder(gva_t gva)
{
	return GUEST_PAGE_SIZE - gva % GUEST_PAGE_SIZE;
}

/*
 * Translate @gva for a data access by the vCPU, and mark the entries accessed and dirty. *@host is
 * good to the end of the page.
 *
 * Returns -EFAULT with a fault pending in @cpu if the access is forbidden, and -ENOTSUP if only the
 * CPU can tell what happens, because there is no RAM behind the address.
 */
int paging_access(const struct guest_ram *ram, struct cpu_state *cpu, gva_t gva, bool write,
		  uint8_t **host);

#endif
