/* SPDX-License-Identifier: MIT */
/* An instruction's operand in guest memory: reaching it, or taking the abort for it. */
#ifndef HVSAN_ARCH_ARM64_EMULATOR_MEMORY_H
#define HVSAN_ARCH_ARM64_EMULATOR_MEMORY_H

#include "arch/arm64/paging.h"
#include "arch/insn.h"

/* An operand is at most a page long, so it has two pieces at most. */
struct operand {
	uint8_t *first, *second;
	uint32_t first_size;
};

enum reach {
	REACH_RAM,
	REACH_DEVICE,
	REACH_ABORT, /* the vCPU is now at its exception vector */
};

enum reach operand_reach(const struct guest_ram *ram, struct cpu_state *cpu, gva_t pointer,
			 uint32_t size, struct access_kind kind, struct operand *to);

/* KVM can inject only external aborts, so this does what the CPU does on taking an exception. */
void take_exception(struct cpu_state *cpu, uint64_t syndrome);

/* 1, 2, 4 or 8 bytes at @offset. An aligned one is a single access, as other vCPUs expect. */
uint64_t operand_load(const struct operand *operand, unsigned int offset, unsigned int size);
void operand_store(const struct operand *operand, unsigned int offset, unsigned int size,
		   uint64_t value);

/* @at is aligned to @size, which is 1 to 16 bytes. Returns the old value. */
unsigned __int128 compare_and_swap(void *at, unsigned int size, unsigned __int128 expected,
				   unsigned __int128 value);

#endif
