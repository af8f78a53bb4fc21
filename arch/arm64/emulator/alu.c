// SPDX-License-Identifier: MIT
/*
 * Integer data processing. Unlike a trapped access, these words have not been through the CPU, so
 * each function returns false for its class's unallocated encodings.
 */
#include "arch/arm64/emulator/interpret.h"

#define IS_64_BIT(word) bit(word, 31)
#define SUBTRACTS(word) bit(word, 30)
#define SETS_FLAGS(word) bit(word, 29)

enum shift {
	LSL,
	LSR,
	ASR,
	ROR
};

static unsigned int width_of(uint32_t word)
{
	return IS_64_BIT(word) ? 64 : 32;
}

static uint64_t cut(uint32_t word, uint64_t value)
{
	return value & low_bits(width_of(word));
}

static bool put(struct cpu_state *cpu, uint32_t word, uint64_t value)
{
	x_set(cpu, RD(word), cut(word, value));
	return true;
}

static uint64_t rotate(uint64_t value, unsigned int amount, unsigned int width)
{
	return amount ? (value >> amount | value << (width - amount)) & low_bits(width) : value;
}

static uint64_t shift(uint32_t word, uint64_t value, enum shift type, unsigned int amount)
{
	switch (type) {
	case LSL:
		return value << amount;
	case LSR:
		return cut(word, value) >> amount;
	case ASR:
		return (uint64_t)signed_bits(value, width_of(word) - 1, amount);
	default:
		return rotate(cut(word, value), amount, width_of(word));
	}
}

static unsigned int sign_and_zero(uint32_t word, uint64_t result)
{
	return (bit(result, width_of(word) - 1) ? FLAG_N : 0) | (cut(word, result) ? 0 : FLAG_Z);
}

static uint64_t add_with_carry(struct cpu_state *cpu, uint32_t word, uint64_t a, uint64_t b,
			       bool carry)
{
	uint64_t addend = cut(word, SUBTRACTS(word) ? ~b : b);
	unsigned __int128 sum = (unsigned __int128)cut(word, a) + addend + carry;
	uint64_t result = cut(word, sum);
	bool overflow = bit(~(a ^ addend) & (a ^ result), width_of(word) - 1);

	if (SETS_FLAGS(word))
		flags_set(cpu, sign_and_zero(word, result) | (sum != result ? FLAG_C : 0) |
				       (overflow ? FLAG_V : 0));
	return result;
}

static uint64_t add(struct cpu_state *cpu, uint32_t word, uint64_t a, uint64_t b)
{
	return add_with_carry(cpu, word, a, b, SUBTRACTS(word));
}

/* These forms can name the stack pointer, though not as the result of one that sets flags. */
static bool add_to_base(struct cpu_state *cpu, uint32_t word, uint64_t value)
{
	uint64_t result = add(cpu, word, x_or_sp_get(cpu, RN(word)), value);

	(SETS_FLAGS(word) ? x_set : x_or_sp_set)(cpu, RD(word), result);
	return true;
}

static bool add_immediate(struct cpu_state *cpu, uint32_t word)
{
	return add_to_base(cpu, word, bits(word, 21, 10) << 12 * bit(word, 22));
}

static bool add_extended(struct cpu_state *cpu, uint32_t word)
{
	unsigned int amount = bits(word, 12, 10);

	return amount <= 4 &&
	       add_to_base(cpu, word, x_extended(cpu, RM(word), bits(word, 15, 13)) << amount);
}

static bool shifted_operand(const struct cpu_state *cpu, uint32_t word, uint64_t *value)
{
	unsigned int amount = bits(word, 15, 10);

	if (amount >= width_of(word))
		return false;
	*value = shift(word, x_get(cpu, RM(word)), bits(word, 23, 22), amount);
	return true;
}

static bool add_shifted(struct cpu_state *cpu, uint32_t word)
{
	uint64_t value;

	return bits(word, 23, 22) != ROR && shifted_operand(cpu, word, &value) &&
	       put(cpu, word, add(cpu, word, x_get(cpu, RN(word)), value));
}

static bool add_carry(struct cpu_state *cpu, uint32_t word)
{
	return put(cpu, word,
		   add_with_carry(cpu, word, x_get(cpu, RN(word)), x_get(cpu, RM(word)),
				  flags_get(cpu) & FLAG_C));
}

static uint64_t logical(struct cpu_state *cpu, uint32_t word, uint64_t b)
{
	enum {
		AND,
		ORR,
		EOR,
		ANDS
	} opcode = bits(word, 30, 29);
	uint64_t a = x_get(cpu, RN(word));

	if (opcode == ANDS)
		flags_set(cpu, sign_and_zero(word, a & b));
	return cut(word, opcode == ORR ? a | b : opcode == EOR ? a ^ b : a & b);
}

static bool logical_shifted(struct cpu_state *cpu, uint32_t word)
{
	uint64_t value;

	return shifted_operand(cpu, word, &value) &&
	       put(cpu, word, logical(cpu, word, bit(word, 21) ? ~value : value));
}

/* The immediate is a rotated run of ones in an element of 2 to 64 bits, which repeats. */
static bool logical_immediate(struct cpu_state *cpu, uint32_t word)
{
	unsigned int selector = bit(word, 22) << 6 | bits(~word, 15, 10);
	unsigned int element = selector ? 1U << (31 - __builtin_clz(selector)) : 1;
	unsigned int ones = bits(word, 15, 10) % element + 1;
	uint64_t value = rotate(low_bits(ones), bits(word, 21, 16) % element, element);

	if (ones == element || element > width_of(word))
		return false;
	for (; element < 64; element *= 2)
		value |= value << element;
	value = logical(cpu, word, value);
	(bits(word, 30, 29) == 3 ? x_set : x_or_sp_set)(cpu, RD(word), value);
	return true;
}

static bool move_wide(struct cpu_state *cpu, uint32_t word)
{
	enum {
		MOVN,
		UNALLOCATED,
		MOVZ,
		MOVK
	} opcode = bits(word, 30, 29);
	unsigned int position = 16 * bits(word, 22, 21);
	uint64_t value = bits(word, 20, 5) << position;

	if (opcode == UNALLOCATED || position >= width_of(word))
		return false;
	if (opcode == MOVK)
		value |= x_get(cpu, RD(word)) & ~(low_bits(16) << position);
	return put(cpu, word, opcode == MOVN ? ~value : value);
}

static bool move_bitfield(struct cpu_state *cpu, uint32_t word)
{
	enum {
		SBFM,
		BFM,
		UBFM,
		UNALLOCATED
	} opcode = bits(word, 30, 29);
	unsigned int r = bits(word, 21, 16), s = bits(word, 15, 10);
	unsigned int from = s >= r ? r : 0, to = s >= r ? 0 : width_of(word) - r;
	uint64_t source = x_get(cpu, RN(word)), value;

	if (opcode == UNALLOCATED || bit(word, 22) != IS_64_BIT(word) || (r | s) >= width_of(word))
		return false;
	value = (opcode == SBFM ? (uint64_t)signed_bits(source, s, from) : bits(source, s, from))
		<< to;
	if (opcode == BFM)
		value |= x_get(cpu, RD(word)) & ~(low_bits(s - from + 1) << to);
	return put(cpu, word, value);
}

static bool shift_variable(struct cpu_state *cpu, uint32_t word)
{
	return put(cpu, word,
		   shift(word, x_get(cpu, RN(word)), bits(word, 11, 10),
			 x_get(cpu, RM(word)) % width_of(word)));
}

bool condition_holds(const struct cpu_state *cpu, unsigned int condition)
{
	unsigned int flags = flags_get(cpu);
	bool n = flags & FLAG_N, z = flags & FLAG_Z, c = flags & FLAG_C, v = flags & FLAG_V;
	const bool holds[] = { z, c, n, v, c && !z, n == v, n == v && !z };

	return condition / 2 >= ARRAY_SIZE(holds) || holds[condition / 2] != condition % 2;
}

static bool compare_conditionally(struct cpu_state *cpu, uint32_t word)
{
	if (condition_holds(cpu, bits(word, 15, 12)))
		add(cpu, word, x_get(cpu, RN(word)),
		    bit(word, 11) ? RM(word) : x_get(cpu, RM(word)));
	else
		flags_set(cpu, bits(word, 3, 0));
	return true;
}

static bool select_conditionally(struct cpu_state *cpu, uint32_t word)
{
	uint64_t other;

	if (condition_holds(cpu, bits(word, 15, 12)))
		return put(cpu, word, x_get(cpu, RN(word)));
	other = x_get(cpu, RM(word));
	return put(cpu, word, (bit(word, 30) ? ~other : other) + bit(word, 10));
}

static const struct {
	struct encoding encoding;
	bool (*run)(struct cpu_state *cpu, uint32_t word);
} classes[] = {
	{ { 0x1f800000, 0x11000000 }, add_immediate },
	{ { 0x1f200000, 0x0b000000 }, add_shifted },
	{ { 0x1fe00000, 0x0b200000 }, add_extended },
	{ { 0x1fe0fc00, 0x1a000000 }, add_carry },
	{ { 0x1f000000, 0x0a000000 }, logical_shifted },
	{ { 0x1f800000, 0x12000000 }, logical_immediate },
	{ { 0x1f800000, 0x12800000 }, move_wide },
	{ { 0x1f800000, 0x13000000 }, move_bitfield },
	{ { 0x7fe0f000, 0x1ac02000 }, shift_variable },
	{ { 0x3fe00410, 0x3a400000 }, compare_conditionally },
	{ { 0x3fe00800, 0x1a800000 }, select_conditionally },
};

bool alu_run(struct cpu_state *cpu, uint32_t word)
{
	for (size_t i = 0; i < ARRAY_SIZE(classes); i++) {
		if (is_encoding(word, classes[i].encoding))
			return classes[i].run(cpu, word);
	}
	return false;
}
