/* SPDX-License-Identifier: MIT */
/*
 * Run one instruction twice, on this CPU and in the emulator, and compare all that it leaves.
 * The test guest maps its code and data at the addresses that they have in this process.
 */
#ifndef HVSAN_TESTS_UNIT_X86_64_TWIN_H
#define HVSAN_TESTS_UNIT_X86_64_TWIN_H

#include "tests/unit/x86_64/guest.h"

#define TWIN_DATA_SIZE (4 * PAGE)
#define STATUS_FLAGS                                                                     \
	(X86_EFLAGS_CF | X86_EFLAGS_PF | X86_EFLAGS_AF | X86_EFLAGS_ZF | X86_EFLAGS_SF | \
	 X86_EFLAGS_OF)

struct encoding {
	uint8_t bytes[X86_MAX_INSN_LENGTH];
	size_t len;
};

struct twin {
	struct guest guest;   /* its registers are the input of both runs */
	uint8_t *code, *data; /* below 2 GiB, so that every addressing form reaches them */
	uint64_t seed;
};

void twin_create(struct twin *twin, uint64_t seed);

uint64_t twin_random(struct twin *twin);
/* Random, but often at the edge of some width, where flags change. */
uint64_t twin_operand(struct twin *twin);
/* New random registers and status flags. */
void twin_shuffle(struct twin *twin);

/* Append the low @len bytes of @value. */
void encode(struct encoding *insn, uint64_t value, size_t len);

/* Fails the test on any difference, except in @undefined flags. */
void twin_compare(struct twin *twin, const struct encoding *insn, uint64_t undefined);

#endif
