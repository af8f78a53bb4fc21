// SPDX-License-Identifier: MIT
#include "arch/x86_64/emulator/alu.h"
#include "arch/x86_64/emulator/registers.h"

static bool top_bit(uint64_t value, unsigned int size)
{
	return sign_extend(value, size) < 0;
}

static uint64_t set_result_flags(uint64_t *flags, unsigned int size, uint64_t result)
{
	result = zero_extend(result, size);
	flags_assign(flags, X86_EFLAGS_ZF, !result);
	flags_assign(flags, X86_EFLAGS_SF, top_bit(result, size));
	flags_assign(flags, X86_EFLAGS_PF, !__builtin_parity((uint8_t)result));
	return result;
}

/* Bit n of @carries is the carry, or the borrow, out of bit n. */
static void set_carry_flags(uint64_t *flags, unsigned int size, uint64_t carries)
{
	flags_assign(flags, X86_EFLAGS_CF, top_bit(carries, size));
	flags_assign(flags, X86_EFLAGS_OF, top_bit(carries ^ carries << 1, size));
	flags_assign(flags, X86_EFLAGS_AF, carries & 0x8);
}

uint64_t alu_add(uint64_t *flags, unsigned int size, uint64_t a, uint64_t b, bool carry)
{
	uint64_t sum = a + b + carry;

	set_carry_flags(flags, size, (a & b) | ((a | b) & ~sum));
	return set_result_flags(flags, size, sum);
}

uint64_t alu_subtract(uint64_t *flags, unsigned int size, uint64_t a, uint64_t b, bool borrow)
{
	uint64_t difference = a - b - borrow;

	set_carry_flags(flags, size, (~a & b) | ((~a | b) & difference));
	return set_result_flags(flags, size, difference);
}

uint64_t alu_logical(uint64_t *flags, unsigned int size, uint64_t result)
{
	set_carry_flags(flags, size, 0);
	return set_result_flags(flags, size, result);
}

uint64_t alu_multiply_signed(uint64_t *flags, unsigned int size, uint64_t a, uint64_t b)
{
	int64_t product;
	bool overflow =
		__builtin_mul_overflow(sign_extend(a, size), sign_extend(b, size), &product);

	flags_assign(flags, X86_EFLAGS_CF | X86_EFLAGS_OF,
		     overflow || product != sign_extend(product, size));
	return set_result_flags(flags, size, product);
}

static uint64_t shift_by(enum shift shift, unsigned int size, uint64_t value, unsigned int count)
{
	if (shift == SHIFT_LEFT)
		return value << count;
	return shift == SHIFT_RIGHT ? value >> count
				    : (uint64_t)(sign_extend(value, size) >> count);
}

uint64_t alu_shift(uint64_t *flags, unsigned int size, enum shift shift, uint64_t value,
		   unsigned int count)
{
	uint64_t almost, result;

	count %= size == 8 ? 64 : 32;
	if (!count)
		return value;

	/*
	 * The last step decides both flags: the bit that falls out, and whether the sign changes.
	 */
	almost = shift_by(shift, size, value, count - 1);
	result = shift_by(shift, size, value, count);
	flags_assign(flags, X86_EFLAGS_CF,
		     shift == SHIFT_LEFT ? top_bit(almost, size) : almost & 1);
	flags_assign(flags, X86_EFLAGS_OF, top_bit(almost ^ result, size));
	return set_result_flags(flags, size, result);
}

bool alu_condition_holds(uint64_t flags, unsigned int condition)
{
	bool less = !(flags & X86_EFLAGS_SF) != !(flags & X86_EFLAGS_OF);
	const bool holds[] = {
		flags & X86_EFLAGS_OF,
		flags & X86_EFLAGS_CF,
		flags & X86_EFLAGS_ZF,
		flags & (X86_EFLAGS_CF | X86_EFLAGS_ZF),
		flags & X86_EFLAGS_SF,
		flags & X86_EFLAGS_PF,
		less,
		less || (flags & X86_EFLAGS_ZF),
	};

	/* Each odd condition is the opposite of the one before it. */
	return holds[condition / 2] != condition % 2;
}
