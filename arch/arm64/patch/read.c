// SPDX-License-Identifier: MIT
/* What the patcher needs to know of an A64 instruction. */
#include <elf.h>
#include <stdlib.h>

#include "arch/arm64/emulator/decode.h"
#include "arch/arm64/emulator/interpret.h"
#include "arch/arm64/patch/encodings.h"
#include "arch/patch.h"

#define NOP 0xd503201f
#define WFE 0xd503205f
#define CONDITION_ALWAYS 14

/* With every register zero, an access's address is its offset. */
struct insn_reader {
	struct cpu_state zeros;
};

/*
 * The first row that fits counts. What has none is run wherever it lies, and goes on to the
 * next.
 */
static const struct kind {
	struct encoding encoding;
	enum insn_flow flow;
	enum target_use target_use;
	bool movable;
} kinds[] = {
	{ { 0xfc000000, 0x94000000 }, FLOW_CALL, .target_use = TARGET_RUN }, /* bl */
	{ { 0xfefff000, 0xd63f0000 }, .flow = FLOW_CALL },		     /* blr */
	{ { 0xfefff000, 0xd61f0000 }, .flow = FLOW_INDIRECT_JUMP },	     /* br */
	{ { 0xfffffc1f, 0xd65f0000 }, FLOW_RETURN, .movable = true },	     /* ret */
	{ { 0xfe000000, 0xd6000000 }, .flow = FLOW_RETURN },		     /* retaa, eret */
	{ { 0xff000000, 0xd4000000 }, .flow = FLOW_CALL },		     /* brk, hvc, smc */
	{ { 0xfff00000, 0xd5300000 }, FLOW_NEXT, .movable = true },	     /* mrs */
	{ { 0xfffff0df, 0xd503309f }, FLOW_NEXT, .movable = true },	     /* dsb, dmb */
	{ { 0xffffffff, NOP }, FLOW_NEXT, .movable = true },
	/* The rest of the system instructions: some hints are landing pads. */
	{ { 0xff000000, 0xd5000000 }, .flow = FLOW_NEXT },
	{ { 0x9f000000, 0x10000000 }, FLOW_NEXT, .target_use = TARGET_TAKEN }, /* adr */
	{ { 0x9f000000, 0x90000000 }, .flow = FLOW_NEXT },		       /* adrp */
	{ { 0x3b000000, 0x18000000 },
	  FLOW_NEXT,
	  .target_use = TARGET_ACCESSED },		   /* ldr, of a literal */
	{ { 0xfb200c00, 0x19000400 }, .flow = FLOW_NEXT }, /* cpy and set, which come in threes */
	{ { 0x1e000000, 0x00000000 }, .flow = FLOW_INVALID }, /* udf */
};

enum relocation_use relocation_use(uint32_t type, bool in_code)
{
	switch (type) {
	case R_AARCH64_NONE:
		return RELOCATION_IGNORED;
	case R_AARCH64_PREL32:
	case R_AARCH64_PREL64:
		return RELOCATION_RELATIVE;
	default:
		return RELOCATION_ABSOLUTE;
	}
}

/* False if the instruction is one for the table. */
static bool read_branch(uint32_t word, struct insn_facts *facts)
{
	bool conditional;
	int64_t distance;

	if (!branch_distance(word, &distance, &conditional))
		return false;
	facts->flow = conditional ? FLOW_BRANCH : FLOW_JUMP;
	facts->target_use = TARGET_RUN;
	facts->distance = (int32_t)(distance * ARM64_INSN_SIZE);
	/* "Always" has no opposite. */
	facts->movable = !is_encoding(word, branch_on_flags) || bits(word, 3, 0) < CONDITION_ALWAYS;
	return true;
}

static void read_flow(uint32_t word, struct insn_facts *facts)
{
	const struct kind *kind = kinds;

	while (kind < kinds + ARRAY_SIZE(kinds) && !is_encoding(word, kind->encoding))
		kind++;
	if (kind == kinds + ARRAY_SIZE(kinds)) {
		/* All that is left of the branches' group is unknown, and may be one. */
		if (!read_branch(word, facts))
			facts->movable = bits(word, 28, 26) != 5;
		return;
	}
	facts->flow = kind->flow;
	facts->movable = kind->movable;
	facts->target_use = kind->target_use;
	if (kind->target_use == TARGET_RUN)
		facts->distance = (int32_t)(signed_bits(word, 25, 0) * ARM64_INSN_SIZE);
	else if (kind->target_use != TARGET_NONE)
		facts->distance = (int32_t)(signed_bits(word, 23, 5) * ARM64_INSN_SIZE);
}

/* A register too many does no harm. */
static uint32_t written_by(uint32_t word, const struct insn_state *insn)
{
	uint32_t base = insn->writeback ? 1U << RN(word) : 0, first = 1U << bits(word, 4, 0);

	switch (insn->operation) {
	case OP_NONE:
		return first;
	case OP_STORE:
		return base;
	case OP_LOAD:
		return base | first | (insn->pair ? 1U << bits(word, 14, 10) : 0);
	default:
		return UINT32_MAX;
	}
}

static void read_access(const struct insn_reader *reader, uint32_t word, struct insn_facts *facts)
{
	static const struct encoding authenticated = { 0xff200400, 0xf8200400 };
	const struct insn_access *access;
	struct insn insn;

	decode_word(&reader->zeros, word, &insn);
	access = &insn.accesses[0];
	facts->writes = facts->flow == FLOW_NEXT ? written_by(word, &insn.arch) : 0;
	facts->opens_sequence = insn.arch.operation == OP_LOAD_EXCLUSIVE;
	facts->closes_sequence = insn.arch.operation == OP_STORE_EXCLUSIVE || word == WFE;
	/*
	 * An exclusive store is to what its load has read, and an unprivileged access to
	 * user space.
	 */
	if (!insn.nr_accesses || access->inexact || facts->closes_sequence ||
	    insn.arch.unprivileged || facts->target_use != TARGET_NONE || RN(word) == REGISTER_SP)
		return;
	facts->needs_check = true;
	facts->has_check = facts->movable && access->size && !is_encoding(word, authenticated);
	facts->arch.offset = (int32_t)access->addr;
	facts->arch.size = access->size;
}

static void read_comparison(uint32_t word, struct insn_facts *facts)
{
	bool is_sum = is_encoding(word, sum_unshifted) ||
		      is_encoding(word, sum_extended_unshifted) ||
		      (is_encoding(word, sum_immediate) && bits(word, 21, 10));

	if (RN(word) == REGISTER_SP)
		return;
	facts->compares = (is_sum && bit(word, 29)) || is_encoding(word, conditional_comparison);
	facts->offsets = is_sum && !bit(word, 29) && !bit(word, 31) &&
			 (bit(word, 30) || !is_encoding(word, sum_immediate));
}

struct insn_reader *insn_reader_create(void)
{
	return calloc(1, sizeof(struct insn_reader));
}

void insn_read(struct insn_reader *reader, const uint8_t *bytes, size_t len,
	       struct insn_facts *facts)
{
	uint32_t word;

	if (len < sizeof(word)) {
		*facts = (struct insn_facts){ .length = len, .flow = FLOW_INVALID };
		return;
	}
	memcpy(&word, bytes, sizeof(word));
	*facts = (struct insn_facts){ .length = sizeof(word),
				      .filler = word == NOP,
				      .arch.word = word };
	read_flow(word, facts);
	read_access(reader, word, facts);
	read_comparison(word, facts);
}

/* A scaled index goes by the size. */
void insn_allow_overread(struct insn_facts *facts)
{
	static const struct encoding word_load = { 0xfec00000, 0xf8400000 };
	uint32_t word = facts->arch.word;

	if (facts->has_check && is_encoding(word, word_load) &&
	    (!bit(word, 21) || bit(word, 24) ||
	     (is_encoding(word, register_offset) && !bit(word, 12))))
		facts->arch.size = 1;
}

bool access_shape(const struct insn_facts *facts, struct access_shape *shape)
{
	*shape = (struct access_shape){ facts->arch.offset, facts->arch.size, RN(facts->arch.word),
					NO_REGISTER, 0 };
	return facts->has_check && !is_encoding(facts->arch.word, register_offset);
}
