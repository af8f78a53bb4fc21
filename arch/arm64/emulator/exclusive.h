/* SPDX-License-Identifier: MIT */
/*
 * Exclusive pairs. Any exit clears the CPU's exclusive monitor, so after a trapped load its store
 * would fail for ever, without even trapping. All from the load to the store is run in one go.
 */
#ifndef HVSAN_ARCH_ARM64_EMULATOR_EXCLUSIVE_H
#define HVSAN_ARCH_ARM64_EMULATOR_EXCLUSIVE_H

#include "arch/arm64/emulator/execution.h"

/* Whether the load-exclusive @insn, at @cpu's pc, is the first half of a pair. */
bool exclusive_has_store(const struct guest_ram *ram, const struct cpu_state *cpu,
			 const struct insn *insn);

/* Run a load-exclusive and all that it leads to. Returns as insn_emulate() does. */
int exclusive_run(struct execution *run);

#endif
