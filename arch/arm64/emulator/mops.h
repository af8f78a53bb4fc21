/* SPDX-License-Identifier: MIT */
/* FEAT_MOPS: a copy or a fill as three instructions in a row, any of which may trap. */
#ifndef HVSAN_ARCH_ARM64_EMULATOR_MOPS_H
#define HVSAN_ARCH_ARM64_EMULATOR_MOPS_H

#include "arch/arm64/emulator/execution.h"

void mops_decode(const struct cpu_state *cpu, uint32_t word, struct insn *insn);
int mops_run(struct execution *run);

#endif
