// SPDX-License-Identifier: MIT
/*
 * A leaf has no record, and any other function only between its prologue and its epilogue, which a
 * fast path may skip. What the code does next tells: every path from one place agrees on it. Going
 * forwards needs no symbol, and works in code that only a jump table or a fixup leads to.
 */
#include "arch/arm64/unwind/record.h"

#include "arch/arm64/emulator/decode.h"
#include "arch/arm64/emulator/interpret.h"

#define MAX_PATHS 64
#define MAX_STEPS 4096

enum clue {
	GO_ON,
	DEAD_END,
	HAS_RECORD,
	HAS_NONE
};

static const struct {
	struct encoding encoding;
	enum clue clue;
} clues[] = {
	{ { 0xfe407c1f, 0xa800781d }, HAS_NONE },   /* stp x29, x30 */
	{ { 0xffc003ff, 0x910003fd }, HAS_NONE },   /* add x29, sp, #n */
	{ { 0xffffffff, 0xaa1e03e9 }, HAS_NONE },   /* mov x9, x30: ftrace's call follows */
	{ { 0xfffff000, 0xd65f0000 }, HAS_NONE },   /* ret */
	{ { 0xffffffdf, 0xd61f0200 }, HAS_NONE },   /* br x16 or x17: a tail call, or a PLT */
	{ { 0xfe407c1f, 0xa840781d }, HAS_RECORD }, /* ldp x29, x30 */
	{ { 0xfc000000, 0x94000000 }, HAS_RECORD }, /* bl */
	{ { 0xfefff000, 0xd63f0000 }, HAS_RECORD }, /* blr */
	{ { 0xfe000000, 0xd6000000 }, DEAD_END },   /* any other indirect branch, and eret */
	{ { 0xffe0001f, 0xd4200000 }, DEAD_END },   /* brk */
	{ { 0xffff0000, 0x00000000 }, DEAD_END },   /* udf */
};

/* The places where paths start. Each is followed once, which ends all loops. */
struct record_search {
	gva_t starts[MAX_PATHS];
	unsigned int count, steps;
};

static void add_path(struct record_search *search, gva_t pc)
{
	for (unsigned int i = 0; i < search->count; i++) {
		if (search->starts[i] == pc)
			return;
	}
	if (search->count < MAX_PATHS)
		search->starts[search->count++] = pc;
}

static enum clue look_at(struct record_search *search, gva_t pc, uint32_t word)
{
	bool conditional;
	int64_t distance;

	for (size_t i = 0; i < ARRAY_SIZE(clues); i++) {
		if (is_encoding(word, clues[i].encoding))
			return clues[i].clue;
	}
	if (!branch_distance(word, &distance, &conditional))
		return GO_ON;
	add_path(search, pc + distance * ARM64_INSN_SIZE);
	return conditional ? GO_ON : DEAD_END;
}

bool has_frame_record(const struct code_map *map, const struct guest_ram *ram,
		      const struct cpu_state *cpu, gva_t pc)
{
	struct record_search search = { .starts = { pc }, .count = 1 };
	uint32_t word;

	/* A call through a bad pointer faults before anything is saved. */
	if (fetch_word(ram, cpu, pc, &word))
		return false;
	for (unsigned int i = 0; i < search.count; i++) {
		enum clue clue = GO_ON;

		for (pc = search.starts[i]; clue == GO_ON; pc += ARM64_INSN_SIZE) {
			if (++search.steps > MAX_STEPS ||
			    read_shipped_code(map, ram, cpu, pc, &word, sizeof(word)))
				break;
			clue = look_at(&search, pc, word);
		}
		if (clue == HAS_RECORD || clue == HAS_NONE)
			return clue == HAS_RECORD;
	}
	/*
	 * To guess that there is a record loses a frame at worst; the other guess could invent one.
	 */
	return true;
}
