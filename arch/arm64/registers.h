/* SPDX-License-Identifier: MIT */
/* The registers as instructions name them. Number 31 is the zero register or the stack pointer. */
#ifndef HVSAN_ARCH_ARM64_REGISTERS_H
#define HVSAN_ARCH_ARM64_REGISTERS_H

#include "arch/arm64/bits.h"
#include "arch/arm64/cpu_state.h"

#define XZR 31

/* Where instructions keep their register numbers. */
#define RT(word) bits(word, 4, 0)
#define RD(word) bits(word, 4, 0)
#define RN(word) bits(word, 9, 5)
#define RT2(word) bits(word, 14, 10)
#define RS(word) bits(word, 20, 16)
#define RM(word) bits(word, 20, 16)

#define FLAG_V 1U
#define FLAG_C 2U
#define FLAG_Z 4U
#define FLAG_N 8U

static inline uint64_t x_get(const struct cpu_state *cpu, unsigned int n)
{
	return n < XZR ? arm64_get(cpu, ARM64_X0 + n) : 0;
}

static inline void x_set(struct cpu_state *cpu, unsigned int n, uint64_t value)
{
	if (n < XZR)
		arm64_set(cpu, ARM64_X0 + n, value);
}

static inline enum arm64_register stack_pointer(const struct cpu_state *cpu)
{
	return arm64_get(cpu, ARM64_PSTATE) & PSTATE_SP_ELX ? ARM64_SP_EL1 : ARM64_SP_EL0;
}

static inline uint64_t x_or_sp_get(const struct cpu_state *cpu, unsigned int n)
{
	return arm64_get(cpu, n < XZR ? ARM64_X0 + n : stack_pointer(cpu));
}

static inline void x_or_sp_set(struct cpu_state *cpu, unsigned int n, uint64_t value)
{
	arm64_set(cpu, n < XZR ? ARM64_X0 + n : stack_pointer(cpu), value);
}

static inline unsigned int flags_get(const struct cpu_state *cpu)
{
	return (arm64_get(cpu, ARM64_PSTATE) & PSTATE_NZCV) >> PSTATE_NZCV_SHIFT;
}

static inline void flags_set(struct cpu_state *cpu, uint64_t flags)
{
	uint64_t rest = arm64_get(cpu, ARM64_PSTATE) & ~PSTATE_NZCV;

	arm64_set(cpu, ARM64_PSTATE, rest | flags << PSTATE_NZCV_SHIFT);
}

static inline void move_pc(struct cpu_state *cpu, int64_t instructions)
{
	arm64_set(cpu, ARM64_PC, arm64_get(cpu, ARM64_PC) + (uint64_t)instructions * 4);
}

/* Register @n as the 3-bit @option of an address or an addition extends it. */
static inline uint64_t x_extended(const struct cpu_state *cpu, unsigned int n, unsigned int option)
{
	unsigned int top = (8 << (option & 3)) - 1;
	uint64_t value = x_get(cpu, n);

	return option & 4 ? (uint64_t)signed_bits(value, top, 0) : bits(value, top, 0);
}

#endif
