/* SPDX-License-Identifier: MIT */
/*
 * The twins of the guest's patched code. A module's is there from before that first runs until
 * after its last, and the kernel's stay.
 */
#ifndef HVSAN_MONITOR_SYMBOLS_TWINS_H
#define HVSAN_MONITOR_SYMBOLS_TWINS_H

#include "arch/cpu.h"
#include "monitor/symbols/module.h"
#include "patch/twin.h"

#define MAX_TWINS 1024

struct twins {
	const struct modules *modules;
	struct named_twin {
		struct twin *twin;
		uint64_t bytes; /* that it took when it was added */
		char module[HVSAN_NAME_SIZE];
		uint64_t serial; /* from 1 up */
	} items[MAX_TWINS];	 /* the oldest first */
	size_t count;
	uint64_t bytes, last_serial;
};

bool twins_are_full(const struct twins *twins);
/* Only if they are not full. @twin is theirs from here on. */
void twins_add(struct twins *twins, const char *module, struct twin *twin);
/* Forget whatever lies in this range. */
void twins_remove(struct twins *twins, gva_t start, uint64_t size);

/* The place at @pc and its twin; NULL if @pc is in none. */
const struct twin_place *twins_place_at(const struct twins *twins, gva_t pc,
					const struct twin **twin);
/* NULL if there is none. */
struct twin *twins_with_tripwire_at(const struct twins *twins, gva_t page);

/* The twin of the kernel's function at @shipped, or NULL. */
struct twin *twins_of_kernel_at(const struct twins *twins, gva_t shipped);

/*
 * Whether @pc is in a twin. If so, it and @sp become what they would be in the shipped code, except
 * in the routines that the twin's probes share, which stand for no instruction.
 */
bool twins_leave(const struct twins *twins, gva_t *pc, gva_t *sp);
/* The same for a copy of a vCPU's registers, which is to be shown and never run. */
void twins_show_shipped(const struct twins *twins, struct cpu_state *cpu);
/* As their namesakes in twin.h, for whichever module is there. */
gva_t twins_running_insn(const struct twins *twins, gva_t pc);
void twins_hide_doors(const struct twins *twins, gva_t address, void *bytes, size_t len);
bool twins_have_in_interior(const struct twins *twins, gva_t address);
/* The same, where @pc may be a shipped address or one in a twin. */
gva_t twins_moved_insn(const struct twins *twins, gva_t pc);
bool twins_have_bit_operation(const struct twins *twins, gva_t pc);

#endif
