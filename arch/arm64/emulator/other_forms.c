// SPDX-License-Identifier: MIT
/* Decoding SIMD structures, memory tag instructions and cache operations. */
#include "arch/arm64/emulator/decode.h"

#define TAG_GRANULE 16

/* LD1 to LD4 and their stores: whole registers, one lane of each, or one element repeated. */
static uint64_t structure_size(uint32_t word)
{
	static const uint8_t whole_registers[16] = { 4, 0, 4, 0, 3, 0, 3, 1, 2, 0, 2 };
	uint64_t count = (bit(word, 13) << 1 | bit(word, 21)) + 1;
	unsigned int scale = bits(word, 15, 14);

	if (!bit(word, 24))
		return whole_registers[bits(word, 15, 12)] * (UINT64_C(8) << bit(word, 30));
	if (scale == 3)
		scale = bits(word, 11, 10);
	else if (scale == 2)
		scale += bit(word, 10);
	return count << scale;
}

void decode_structures(const struct cpu_state *cpu, uint32_t word, struct insn *insn)
{
	insn->arch.operation = OP_OTHER;
	add_access(insn, x_or_sp_get(cpu, RN(word)), structure_size(word), !bit(word, 22));
}

static uint64_t zero_block_size(const struct cpu_state *cpu)
{
	return min_u64(4 << bits(arm64_get(cpu, ARM64_DCZID_EL0), 3, 0), ARM64_MAX_ZERO_BLOCK);
}

/* An instruction that only reads or sets tags can fault, but touches no data. */
void decode_tags(const struct cpu_state *cpu, uint32_t word, struct insn *insn)
{
	enum {
		BULK_OR_LOAD,
		POST_INDEX,
		OFFSET,
		PRE_INDEX
	} form = bits(word, 11, 10);
	enum {
		STZGM,
		LDG,
		STGM,
		LDGM
	} opcode = bits(word, 23, 22);
	gva_t pointer = x_or_sp_get(cpu, RN(word));
	uint64_t size = TAG_GRANULE, alignment = TAG_GRANULE;
	bool zeroes, write = true;

	if (form != POST_INDEX)
		pointer += signed_bits(word, 20, 12) * TAG_GRANULE;
	if (form == BULK_OR_LOAD) {
		zeroes = opcode == STZGM;
		write = opcode == STZGM || opcode == STGM;
		if (zeroes)
			size = alignment = zero_block_size(cpu);
	} else { /* STG, STZG, ST2G, STZ2G */
		zeroes = bit(word, 22);
		size <<= bit(word, 23);
	}
	insn->arch.operation = OP_OTHER;
	add_access(insn, ALIGN_DOWN(pointer, alignment), size, write)->inexact = !zeroes;
}

/* SYS with CRn 7. Cleaning or invalidating a line can fault too, but uses none of its bytes. */
void decode_cache_operation(const struct cpu_state *cpu, uint32_t word, struct insn *insn)
{
	enum {
		IC_POU = 5,
		INVALIDATE,
		CLEAN_POC = 10,
		CLEAN_INVALIDATE = 14,
		ZERO = 4
	};
	enum {
		ZVA = 1,
		GVA = 3,
		GZVA = 4
	};
	unsigned int crm = bits(word, 11, 8), op2 = bits(word, 7, 5);
	bool by_address = op2 % 2 && (crm == IC_POU || crm == INVALIDATE ||
				      (crm >= CLEAN_POC && crm <= CLEAN_INVALIDATE));

	if (crm == ZERO && bits(word, 18, 16) == 3) {
		uint64_t size = zero_block_size(cpu);

		insn->arch.operation = op2 == ZVA ? OP_ZERO_BLOCK : OP_OTHER;
		add_access(insn, ALIGN_DOWN(x_get(cpu, RT(word)), size), size, true)->inexact =
			op2 == GVA;
	} else if (by_address) {
		insn->arch.operation = OP_OTHER;
		add_access(insn, x_get(cpu, RT(word)), 1, false)->inexact = true;
	}
}
