/* SPDX-License-Identifier: MIT */
/* The few x86-64 instructions that probes are made of. */
#ifndef HVSAN_ARCH_X86_64_PATCH_ENCODER_H
#define HVSAN_ARCH_X86_64_PATCH_ENCODER_H

#include "arch/patch.h"

#define WORD 8
/* A twin's prologue has the bounds table's address, and then jumps to these two of the agent's. */
#define TO_CHECK_ENTRY WORD
#define TO_PROBE_ENTRY (WORD + JUMP_SIZE)
/* What emit_kcov_routine() writes comes next. */
#define KCOV_ROUTINE (WORD + 2 * JUMP_SIZE)

/* Opcodes above 0xff follow the escape byte. */
enum opcode {
	ADD_TO_REGISTER = 0x03,
	SUB_FROM_REGISTER = 0x2b,
	CMP_TO_REGISTER = 0x3b,
	PUSH = 0x50,
	POP = 0x58,
	MOVSXD = 0x63,
	IN_GS = 0x65,
	OPERAND_SIZE = 0x66,
	PUSH_IMM32 = 0x68,
	JNC_REL8 = 0x73,
	JZ_REL8 = 0x74,
	JNZ_REL8 = 0x75,
	JBE_REL8 = 0x76,
	GROUP_1_BYTE = 0x80,
	GROUP_1_IMM32 = 0x81,
	GROUP_1_IMM8 = 0x83,
	TEST = 0x85,
	MOV_FROM_REGISTER = 0x89,
	MOV_TO_REGISTER = 0x8b,
	LEA = 0x8d,
	POP_TO_MEMORY = 0x8f,
	PUSHF = 0x9c,
	SHIFT_IMM8 = 0xc1,
	RETURN_AND_POP = 0xc2,
	STORE_IMM8 = 0xc6,
	JRCXZ = 0xe3,
	CALL_REL32 = 0xe8,
	JMP_REL32 = 0xe9,
	JMP_REL8 = 0xeb,
	GROUP_3 = 0xf7,
	GROUP_5 = 0xff,
	NOP_ON_MEMORY = 0x0f1f,
	JCC_REL32 = 0x0f80,
	JA_REL32 = 0x0f87,
	MOVZX_WORD = 0x0fb7,
};

/* What a group's opcode takes in the place of a register. */
enum {
	INC = 0,
	NEG = 3,
	PUSH_FROM_MEMORY = 6,
	AND = 4,
	CMP = 7,
	SHR = 5,
	SAR = 7,
};

enum width {
	NARROW,
	WIDE
};

struct address {
	uint8_t base, index, scale_shift;
	int32_t displacement;
};

static inline void put_byte(struct code_writer *out, unsigned int byte)
{
	write_number(out, byte, 1);
}

static inline bool is_extended(unsigned int gpr)
{
	return gpr >= X86_R8 && gpr != X86_NO_GPR;
}

static inline void put_opcode(struct code_writer *out, enum width width, unsigned int opcode,
			      unsigned int reg, unsigned int index, unsigned int base)
{
	unsigned int rex =
		width << 3 | is_extended(reg) << 2 | is_extended(index) << 1 | is_extended(base);

	if (rex)
		put_byte(out, 0x40 | rex);
	if (opcode > 0xff)
		put_byte(out, opcode >> 8);
	put_byte(out, opcode & 0xff);
}

static inline void put_fields(struct code_writer *out, unsigned int top, unsigned int middle,
			      unsigned int low)
{
	put_byte(out, top << 6 | (middle & 7) << 3 | (low & 7));
}

static inline void on_register(struct code_writer *out, enum width width, enum opcode opcode,
			       unsigned int reg, unsigned int gpr)
{
	put_opcode(out, width, opcode, reg, X86_NO_GPR, gpr);
	put_fields(out, 3, reg, gpr);
}

static inline void with_imm8(struct code_writer *out, enum opcode opcode, unsigned int operation,
			     unsigned int gpr, int value)
{
	on_register(out, WIDE, opcode, operation, gpr);
	put_byte(out, (uint8_t)value);
}

/* Always with a SIB byte and a displacement, which every base and index can have. */
static inline void on_memory(struct code_writer *out, enum width width, enum opcode opcode,
			     unsigned int reg, struct address at)
{
	bool has_base = at.base != X86_NO_GPR;
	bool is_short = has_base && at.displacement == (int8_t)at.displacement;

	put_opcode(out, width, opcode, reg, at.index, at.base);
	put_fields(out, has_base ? 2 - is_short : 0, reg, X86_RSP);
	put_fields(out, at.scale_shift, at.index == X86_NO_GPR ? X86_RSP : at.index,
		   has_base ? at.base : X86_RBP);
	write_number(out, (uint32_t)at.displacement, is_short ? 1 : 4);
}

/* The instruction ends @then bytes after this field. */
static inline void put_rel32(struct code_writer *out, gva_t target, size_t then)
{
	write_number(out, writer_distance(out, writer_pc(out) + 4 + then, target, 32), 4);
}

static inline void on_global(struct code_writer *out, enum width width, enum opcode opcode,
			     unsigned int reg, gva_t target, size_t then)
{
	put_opcode(out, width, opcode, reg, X86_NO_GPR, X86_NO_GPR);
	put_fields(out, 0, reg, X86_RBP);
	put_rel32(out, target, then);
}

static inline void push_or_pop(struct code_writer *out, enum opcode opcode, unsigned int gpr,
			       unsigned int *pushed)
{
	put_opcode(out, NARROW, opcode | (gpr & 7), 0, 0, gpr);
	*pushed = opcode == PUSH ? *pushed + WORD : *pushed - WORD;
	write_place(out, PLACE_IN_CHECK, *pushed);
}

static inline void push_number(struct code_writer *out, uint32_t number, unsigned int *pushed)
{
	put_byte(out, PUSH_IMM32);
	write_number(out, number, sizeof(number));
	*pushed += WORD;
	write_place(out, PLACE_IN_CHECK, *pushed);
}

/* Of the instruction that is being probed. All of a kernel's code lies in the top 2 GiB. */
static inline void push_shipped_pc(struct code_writer *out, unsigned int *pushed)
{
	push_number(out, out->code_base + out->shipped, pushed);
}

/* Push the word of an enum hvsan_probe, call the agent, and drop that and all that is @pushed. */
void call_agent(struct code_writer *out, uint32_t word, unsigned int pushed);
void emit_kcov_routine(struct code_writer *out);

#endif
