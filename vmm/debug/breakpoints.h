/* SPDX-License-Identifier: MIT */
/* A debugger's breakpoints in the guest's code. They change only while no vCPU runs. */
#ifndef HVSAN_VMM_DEBUG_BREAKPOINTS_H
#define HVSAN_VMM_DEBUG_BREAKPOINTS_H

#include "arch/debug.h"

#define MAX_BREAKPOINTS 256

/* Starts out zeroed. */
struct breakpoints {
	unsigned int count;
	struct breakpoint {
		gva_t pc;
		gva_t shown; /* where the debugger takes it to be: see shipped.h */
		size_t size;
		uint8_t original[MAX_BREAKPOINT_SIZE], patch[MAX_BREAKPOINT_SIZE];
	} items[MAX_BREAKPOINTS];
};

/* Guest memory, as one vCPU's page tables show it. */
struct address_space {
	const struct guest_ram *ram;
	const struct cpu_state *cpu;
};

const struct breakpoint *breakpoint_at(const struct breakpoints *list, gva_t pc);
int breakpoint_insert(struct breakpoints *list, struct address_space space, gva_t pc, gva_t shown);
void breakpoint_remove(struct breakpoints *list, struct address_space space, gva_t shown);

/* gva_read(), but with the code that breakpoints have replaced. */
int breakpoints_read(const struct breakpoints *list, struct address_space space, gva_t address,
		     uint8_t *to, size_t len);
/* gva_write(), for what may be code. */
int write_code(struct address_space space, gva_t address, const uint8_t *from, size_t len);

#endif
