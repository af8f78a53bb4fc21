/* SPDX-License-Identifier: MIT */
/* What the targets that play a guest's CPU share, whichever its architecture. */
#ifndef HVSAN_TESTS_FUZZ_TARGETS_MACHINE_H
#define HVSAN_TESTS_FUZZ_TARGETS_MACHINE_H

#include "arch/insn.h"
#include "tests/fuzz/fuzz.h"

/* Copy the next @most bytes of @in to @to, as far as that is mapped. Returns how many they were. */
size_t take_into_guest(struct span *in, size_t most, const struct guest_ram *ram,
		       const struct cpu_state *cpu, gva_t to);

/* The host's view of a mapped page, which stays good if the page tables are then damaged. */
const void *page_at(const struct guest_ram *ram, const struct cpu_state *cpu, gva_t gva);

/*
 * Decode and run a few instructions, and hold the emulator to what arch/insn.h promises, of the
 * registers and of @page. Returns whether it ran any.
 */
bool emulate_some(struct span *in, const struct guest_ram *ram, struct cpu_state *cpu,
		  const void *page);

/* Undo the unit tests' guest_create(). */
void ram_release(const struct guest_ram *ram);

#endif
