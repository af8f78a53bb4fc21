/* SPDX-License-Identifier: MIT */
/* What each emulated instruction computes. None of this touches guest memory, or can fail. */
#ifndef HVSAN_ARCH_X86_64_EMULATOR_SEMANTICS_H
#define HVSAN_ARCH_X86_64_EMULATOR_SEMANTICS_H

#include <Zydis/Zydis.h>

#include "cpu_state.h"
#include "insn_state.h"

/* Wide enough for CMPXCHG16B. */
typedef unsigned __int128 x86_value;

struct x86_execution {
	const struct insn_state *insn;
	struct cpu_state *cpu;
	x86_value memory; /* what the instruction read, and afterwards what it writes */
};

/* NULL if @insn is not emulated. */
x86_semantics *x86_semantics_of(const ZydisDecodedInstruction *insn);

#endif
