/* SPDX-License-Identifier: MIT */
/*
 * Arithmetic on values of @size bytes, zero-extended, and its effect on *@flags. What becomes of
 * a flag that the architecture leaves undefined may differ from any real CPU.
 */
#ifndef HVSAN_ARCH_X86_64_EMULATOR_ALU_H
#define HVSAN_ARCH_X86_64_EMULATOR_ALU_H

#include <stdbool.h>
#include <stdint.h>

enum shift {
	SHIFT_LEFT,
	SHIFT_RIGHT,
	SHIFT_RIGHT_SIGNED,
};

static inline void flags_assign(uint64_t *flags, uint64_t which, bool set)
{
	*flags = set ? *flags | which : *flags & ~which;
}

uint64_t alu_add(uint64_t *flags, unsigned int size, uint64_t a, uint64_t b, bool carry);
uint64_t alu_subtract(uint64_t *flags, unsigned int size, uint64_t a, uint64_t b, bool borrow);
/* The flags of AND, OR or XOR, given its @result. */
uint64_t alu_logical(uint64_t *flags, unsigned int size, uint64_t result);
uint64_t alu_multiply_signed(uint64_t *flags, unsigned int size, uint64_t a, uint64_t b);
uint64_t alu_shift(uint64_t *flags, unsigned int size, enum shift shift, uint64_t value,
		   unsigned int count);

/* @condition is the low nibble of a Jcc, SETcc or CMOVcc opcode. */
bool alu_condition_holds(uint64_t flags, unsigned int condition);

#endif
