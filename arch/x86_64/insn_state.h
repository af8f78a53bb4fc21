/* SPDX-License-Identifier: MIT */
/* What the x86-64 decoder hands on to the emulator. */
#ifndef HVSAN_ARCH_X86_64_INSN_STATE_H
#define HVSAN_ARCH_X86_64_INSN_STATE_H

#include <Zydis/Zydis.h>

struct insn_state {
	ZydisDecodedInstruction decoded;
	ZydisDecodedOperand operands[ZYDIS_MAX_OPERAND_COUNT];
};

#endif
