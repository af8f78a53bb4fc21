/* SPDX-License-Identifier: MIT */
/* The instructions between two accesses: integer arithmetic, direct branches and hints. */
#ifndef HVSAN_ARCH_ARM64_EMULATOR_INTERPRET_H
#define HVSAN_ARCH_ARM64_EMULATOR_INTERPRET_H

#include "arch/arm64/registers.h"

static const struct encoding function_return = { 0xfffff000, 0xd65f0000 };

/* CLREX and RET: no store-exclusive beyond one belongs to a load before it. */
static inline bool ends_exclusive(uint32_t word)
{
	return is_encoding(word, function_return) ||
	       is_encoding(word, (struct encoding){ 0xfffff0ff, 0xd503305f });
}

/* Run @word, which is at @cpu's pc. False, with nothing changed, if it is not one of these. */
bool interpret(struct cpu_state *cpu, uint32_t word);

/* In alu.c: the same for data processing alone, leaving the pc where it is. */
bool alu_run(struct cpu_state *cpu, uint32_t word);
bool condition_holds(const struct cpu_state *cpu, unsigned int condition);

/* How many instructions away a direct branch other than BL leads. False if @word is none. */
bool branch_distance(uint32_t word, int64_t *distance, bool *conditional);

#endif
