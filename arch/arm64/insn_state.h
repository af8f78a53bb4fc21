/* SPDX-License-Identifier: MIT */
/* What the arm64 decoder hands on to the emulator: all that follows from the instruction's word. */
#ifndef HVSAN_ARCH_ARM64_INSN_STATE_H
#define HVSAN_ARCH_ARM64_INSN_STATE_H

#include <stdbool.h>
#include <stdint.h>

#define ARM64_INSN_SIZE 4
#define ARM64_MAX_ZERO_BLOCK 2048

enum arm64_operation {
	OP_NONE,  /* it touches no memory */
	OP_OTHER, /* it does, and the CPU has to run it */
	OP_LOAD,
	OP_STORE,
	OP_LOAD_EXCLUSIVE,
	OP_STORE_EXCLUSIVE,
	OP_COMPARE_AND_SWAP,
	OP_ATOMIC,
	OP_ZERO_BLOCK,
	OP_COPY,
	OP_SET,
};

struct insn_state {
	uint32_t word;
	enum arm64_operation operation : 8;
	uint8_t size;	   /* in bytes, of what goes to or from one register */
	uint8_t sign_to;   /* a load extends its sign to this many bytes, or 0 */
	bool pair;	   /* two registers are transferred */
	bool unprivileged; /* LDTR and STTR */
	bool ordered;	   /* it acquires or releases */
	bool writeback;	   /* the base register moves by @step afterwards */
	int64_t step;
};

#endif
