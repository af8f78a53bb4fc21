/* SPDX-License-Identifier: MIT */
/* What the patcher needs of an instruction set: to read an instruction, move it, and check it. */
#ifndef HVSAN_ARCH_PATCH_H
#define HVSAN_ARCH_PATCH_H

#include "arch/code_writer.h"
#include "arch/cpu.h"
#include "patch_state.h" /* the chosen architecture's: its sizes, and struct patch_state */

enum insn_flow {
	FLOW_NEXT,
	FLOW_BRANCH, /* to its target, or to the next instruction */
	FLOW_JUMP,
	FLOW_CALL, /* or a trap: other code runs, and may come back to the next instruction */
	FLOW_RETURN,
	FLOW_INDIRECT_JUMP,
	FLOW_INVALID, /* the bytes are no instruction */
};

/* What an instruction does with an address that it forms from its own. */
enum target_use {
	TARGET_NONE,
	TARGET_RUN,
	TARGET_TAKEN,
	TARGET_ACCESSED,
};

/* All that follows from an instruction's bytes. Registers are bits, flags included. */
struct insn_facts {
	int32_t distance; /* from the instruction to its target */
	uint32_t uses;
	uint32_t kills; /* whatever these held before is lost */
	uint32_t mentions;
	uint32_t writes; /* these may be changed by the time that it goes on */
	struct patch_state arch;
	uint8_t length;
	enum insn_flow flow : 3;
	enum target_use target_use : 2;
	bool movable : 1;
	bool movable_call : 1; /* at a price: see emit_call() */
	bool filler : 1;       /* what assemblers put between pieces of code */
	bool privileged : 1;   /* it sets up the CPU */
	/*
	 * The one register that it writes gets a value below 256; or that of the one that it
	 * uses.
	 */
	bool makes_byte : 1;
	bool copies : 1;
	bool needs_check : 1; /* it may touch the heap */
	bool has_check : 1;   /* emit_check() can tell whether that is right */
	/* It touches one byte. From the kernel's headers, it stands for the long around that. */
	bool bit_operation : 1;
	/*
	 * What emit_comparison() takes: a comparison, and a 32-bit sum that may take an
	 * offset off.
	 */
	bool compares : 1;
	bool offsets : 1;
	/* From one that opens to one that closes, nothing may be inserted. */
	bool opens_sequence : 1;
	bool closes_sequence : 1;
};

#define NO_REGISTER 0xff

/* The @size bytes at @base + (@index << @index_shift) + @offset. */
struct access_shape {
	int32_t offset;
	uint16_t size;
	uint8_t base, index, index_shift;
};

/* What a relocation says of its symbol plus its addend. */
enum relocation_use {
	RELOCATION_IGNORED, /* nothing, or nothing that the instruction's own bytes do not say */
	RELOCATION_ABSOLUTE,
	RELOCATION_RELATIVE,
};

enum relocation_use relocation_use(uint32_t type, bool in_code);

struct insn_reader;

/* NULL if memory ran out. free() destroys it. */
struct insn_reader *insn_reader_create(void);
/* @len is not 0. The result is never longer than that. */
void insn_read(struct insn_reader *reader, const uint8_t *bytes, size_t len,
	       struct insn_facts *facts);

/* If it is a plain load of a word, have only its first byte checked. */
void insn_allow_overread(struct insn_facts *facts);

/* False unless the access has a check, and that shape. */
bool access_shape(const struct insn_facts *facts, struct access_shape *shape);

/* Comes first in a twin. Nothing after it and the veneers depends on where the agent lies. */
void emit_prologue(struct code_writer *out);
/*
 * The quick checks: jump to @careful unless the bounds table allows what an instruction is about to
 * touch, or a span with no index. The registers in @live are as before, either way.
 */
void emit_check(struct code_writer *out, const struct insn_facts *facts, uint32_t live,
		gva_t careful);
void emit_span_check(struct code_writer *out, const struct access_shape *span, uint32_t live,
		     gva_t careful);
/* The instructions that such a check spends on keeping @live, beyond the least that any does. */
unsigned int saving_cost(uint32_t live);
/* Ask the agent about the access, and touch the tripwire if it has doubts. No register changes. */
void emit_careful_check(struct code_writer *out, const struct insn_facts *facts);
/* Clear the byte at @tally. The registers in @live are as before. */
void emit_tally(struct code_writer *out, gva_t tally, uint32_t live);
/*
 * These call the agent with the word of an enum hvsan_probe, and leave all registers as before. The
 * second passes on the arguments of a call to come, and the third makes its word from @place and
 * the instruction in @bytes, which was shipped at @address.
 */
void emit_agent_call(struct code_writer *out, uint32_t word);
void emit_compared_call(struct code_writer *out, uint32_t word);
void emit_comparison(struct code_writer *out, const struct insn_facts *facts, const uint8_t *bytes,
		     gva_t address, uint32_t place);
/* Add the instruction's shipped address to its task's KCOV trace. @live is as before. */
void emit_kcov_block(struct code_writer *out, uint32_t live);
/*
 * Before a comparison: pass over the @size bytes between these two while the agent's gate is
 * shut.
 */
void emit_gate(struct code_writer *out, uint64_t size);
void emit_gate_end(struct code_writer *out);
/* The instruction in @bytes, with @target as its target. */
void emit_copy(struct code_writer *out, const struct insn_facts *facts, const uint8_t *bytes,
	       gva_t target);
/* A call that returns to @back, where the CPU does not expect it to. */
void emit_call(struct code_writer *out, gva_t target, gva_t back);
/* These take JUMP_SIZE and SHORT_JUMP_SIZE bytes. */
void emit_jump(struct code_writer *out, gva_t target);
void emit_short_jump(struct code_writer *out, gva_t target);
/* This takes JUMP_SIZE bytes too. */
void emit_plain_call(struct code_writer *out, gva_t target);
/* From a call to any module's function. It may use the registers that a linker's veneer may. */
void emit_far_jump(struct code_writer *out, gva_t target);

/* @cpu is at a check's tripwire. Give it the registers that it had before the check, but the pc. */
int leave_check(const struct guest_ram *ram, struct cpu_state *cpu);

#endif
