/* SPDX-License-Identifier: MIT */
/* The patcher's view of x86-64. */
#ifndef HVSAN_ARCH_X86_64_PATCH_STATE_H
#define HVSAN_ARCH_X86_64_PATCH_STATE_H

#include <stdint.h>

#define JUMP_SIZE 5
#define SHORT_JUMP_SIZE 2
/*
 * A jump that is put over one instruction may cover the next, so all ways into code must be
 * known.
 */
#define JUMP_COVERS_NEIGHBOURS true
/* Whether a twin can jump to all that its module can. */
#define JUMP_REACHES_KERNEL true
/* Whether what the loader may put in the place of an instruction lies among the code. */
#define ALTERNATIVES_IN_TEXT false

/* A bit for each enum x86_gpr, and two for the flags, since INC and DEC leave the carry alone. */
#define ALL_GPRS 0xffffU
#define CARRY_FLAG (1U << 16)
#define OTHER_FLAGS (1U << 17)
#define ALL_FLAGS (CARRY_FLAG | OTHER_FLAGS)
/* R10 and R11. No C function takes or returns anything in them, or keeps them for its caller. */
#define SCRATCH_GPRS (3U << 10)

#define NR_BASE_REGISTERS 16
#define X86_NO_GPR 0xff

enum x86_access_form {
	FORM_PLAIN,
	FORM_BIT_STRING,
	FORM_STRING,
	FORM_REPEATED_STRING,
};

struct patch_state {
	/*
	 * The memory operand. A string instruction has one at @base, and maybe another at
	 * @index.
	 */
	int32_t displacement;
	uint16_t size;
	uint8_t base, index;
	uint8_t scale_shift : 2;
	uint8_t form : 3;
	uint8_t bit_gpr;
	uint8_t distance_at; /* where the instruction has its %rip-relative displacement, or 0 */
	uint8_t condition;   /* of a branch */
};

#endif
