/* SPDX-License-Identifier: MIT */
/* An instruction as Zydis has decoded it, for the files that need more than a struct insn_state. */
#ifndef HVSAN_ARCH_X86_64_EMULATOR_ZYDIS_H
#define HVSAN_ARCH_X86_64_EMULATOR_ZYDIS_H

#include <Zydis/Zydis.h>

#include "insn_state.h"

struct zydis_insn {
	ZydisDecodedInstruction info;
	ZydisDecodedOperand operands[ZYDIS_MAX_OPERAND_COUNT];
};

/* The two halves of x86_decode(). */
int zydis_decode(const uint8_t *bytes, size_t len, struct zydis_insn *insn);
void x86_describe(const struct zydis_insn *insn, struct insn_state *state);

/* OPERAND_NONE unless @reg is a general-purpose register, or part of one. */
struct x86_operand x86_register_operand(ZydisRegister reg);

#endif
