/* SPDX-License-Identifier: MIT */
/* The patcher's view of arm64. x86-64's header says what each name is for. */
#ifndef HVSAN_ARCH_ARM64_PATCH_STATE_H
#define HVSAN_ARCH_ARM64_PATCH_STATE_H

#include <stdint.h>

#define JUMP_SIZE 4
#define SHORT_JUMP_SIZE 4
#define JUMP_COVERS_NEIGHBOURS false
#define JUMP_REACHES_KERNEL false
#define ALTERNATIVES_IN_TEXT true

/* A check saves the two registers that it needs and sets no flag, so none is followed. */
#define ALL_GPRS 0U
#define ALL_FLAGS 0U
#define SCRATCH_GPRS 0U
#define NR_BASE_REGISTERS 32

struct patch_state {
	uint32_t word;
	int32_t offset; /* of the access from its base register, unless an index register gives it
			 */
	uint16_t size;
};

#endif
