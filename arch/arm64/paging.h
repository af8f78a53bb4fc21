/* SPDX-License-Identifier: MIT */
/* Stage-1 translation with a 4 KiB granule, as the CPU does it for a load or store. */
#ifndef HVSAN_ARCH_ARM64_PAGING_H
#define HVSAN_ARCH_ARM64_PAGING_H

#include "arch/cpu.h"

/* Fault status codes, as ESR_EL1 has them. The level of the table is added to each. */
#define FAULT_TRANSLATION 0x04
#define FAULT_ACCESS_FLAG 0x08
#define FAULT_PERMISSION 0x0c

struct access_kind {
	bool write;
	bool unprivileged;
};

/*
 * Translate @gva with all of the CPU's checks, and mark its page accessed and dirty where the CPU
 * would. Returns 0, or the status code of the abort that the access takes.
 */
unsigned int paging_access(const struct guest_ram *ram, const struct cpu_state *cpu, gva_t gva,
			   struct access_kind kind, gpa_t *gpa);

/* The size of the half of the address space that @gva belongs to. */
unsigned int paging_address_bits(const struct cpu_state *cpu, gva_t gva);

/* @pointer without its tag and its authentication code. */
gva_t paging_strip(const struct cpu_state *cpu, uint64_t pointer);

#endif
