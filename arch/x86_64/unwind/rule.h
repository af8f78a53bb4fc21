/* SPDX-License-Identifier: MIT */
/* How to get from one frame to its caller's, whichever way that was found out. */
#ifndef HVSAN_ARCH_X86_64_UNWIND_RULE_H
#define HVSAN_ARCH_X86_64_UNWIND_RULE_H

#include "arch/unwind.h"

/* Rules are stored in a kernel's cached index, so a change here needs a new index version. */
enum rule_kind {
	RULE_NONE,
	RULE_END,     /* there is no caller */
	RULE_CALL,    /* the frame address is just above a return address */
	RULE_PT_REGS, /* it is that of a struct pt_regs */
	RULE_IRET,    /* it is that of what the CPU pushed for an interrupt */
};

/* In ORC's first numbering. */
enum rule_base {
	BASE_NONE,
	BASE_FRAME,
	BASE_DX,
	BASE_DI,
	BASE_BP,
	BASE_SP,
	BASE_R10,
	BASE_R13,
	BASE_BP_INDIRECT,
	BASE_SP_INDIRECT,
};

union rule {
	struct {
		int16_t frame_offset;
		int16_t bp_offset;
		uint8_t frame_base;
		uint8_t bp_base; /* of the slot that holds the caller's %rbp, if it was saved */
		uint8_t kind;
		uint8_t interrupted; /* the caller's pc is no return address */
	};
	uint64_t raw;
};

/* Work out the rule at @pc by following the function's instructions to it. May be RULE_NONE. */
union rule rule_from_code(const struct code_map *map, const struct guest_ram *ram,
			  const struct cpu_state *cpu, const struct function_code *code, gva_t pc);

/* Whether the instruction that ends at @pc can be a call. */
bool follows_call(const struct code_map *map, const struct guest_ram *ram,
		  const struct cpu_state *cpu, gva_t pc);

#endif
