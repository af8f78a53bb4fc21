/* SPDX-License-Identifier: MIT */
/* REP MOVS and REP STOS, a page at a time. */
#ifndef HVSAN_ARCH_X86_64_EMULATOR_REPEAT_H
#define HVSAN_ARCH_X86_64_EMULATOR_REPEAT_H

#include "arch/insn.h"

/* insn_emulate() for an instruction that repeats. */
int x86_repeat(const struct guest_ram *ram, struct cpu_state *cpu, const struct insn *insn,
	       const struct insn_limits *limits);

#endif
