// SPDX-License-Identifier: MIT
/*
 * Unwind rules for code that has none: a module built without ORC, or the innermost function in a
 * kernel with frame pointers, which may not have made its frame. We follow the branches from the
 * function's entry, in the code as the guest has patched it, and keep count of the stack.
 */
#include <stdlib.h>

#include "arch/x86_64/emulator/zydis.h"
#include "arch/x86_64/unwind/rule.h"

#define MAX_PART_SIZE (64 * KIB)
#define MAX_PATHS 1024
#define WORD 8
#define UNKNOWN 0
#define CALL_REL32 0xe8
#define CALL_REL32_SIZE 5
#define MAX_CALL_SIZE 8

/*
 * The code after BUG()'s ud2, or after a call that never returns, belongs to another path with
 * another stack. These cannot be told from WARN() and from other calls, so each adds doubt to a
 * path, and the path with the least doubt wins.
 */
#define DOUBT_CALL 1
#define DOUBT_UD2 65536

/* Distances are in bytes below the frame address, or UNKNOWN. */
struct path {
	gva_t pc;
	int64_t sp;
	int64_t bp;
	int64_t saved_bp; /* the slot with the caller's %rbp */
	uint64_t doubt;
};

struct part {
	struct code_range range;
	uint8_t bytes[MAX_PART_SIZE];
	bool seen[MAX_PART_SIZE];
};

struct flow_search {
	struct part parts[2];
	struct path paths[MAX_PATHS];
	size_t nr_paths;
};

static bool is_register(const ZydisDecodedOperand *operand, ZydisRegister reg)
{
	return operand->type == ZYDIS_OPERAND_TYPE_REGISTER && operand->reg.value == reg;
}

static bool writes(const struct zydis_insn *insn, ZydisRegister reg)
{
	for (unsigned int i = 0; i < insn->info.operand_count_visible; i++) {
		const ZydisDecodedOperand *operand = &insn->operands[i];

		if (operand->type == ZYDIS_OPERAND_TYPE_REGISTER &&
		    (operand->actions & ZYDIS_OPERAND_ACTION_MASK_WRITE) &&
		    ZydisRegisterGetLargestEnclosing(ZYDIS_MACHINE_MODE_LONG_64,
						     operand->reg.value) == reg)
			return true;
	}
	return false;
}

/* How far below the frame address @reg + @addend points. */
static int64_t distance(const struct path *path, ZydisRegister reg, int64_t addend)
{
	int64_t base = reg == ZYDIS_REGISTER_RSP ? path->sp : UNKNOWN;

	if (reg == ZYDIS_REGISTER_RBP)
		base = path->bp;
	return base == UNKNOWN ? UNKNOWN : base - addend;
}

/* How far below the frame address the register that @insn writes will point. */
static int64_t result(const struct path *path, const struct zydis_insn *insn)
{
	const ZydisDecodedOperand *to = &insn->operands[0], *from = &insn->operands[1];
	ZydisMnemonic mnemonic = insn->info.mnemonic;

	if (mnemonic == ZYDIS_MNEMONIC_MOV && from->type == ZYDIS_OPERAND_TYPE_REGISTER)
		return distance(path, from->reg.value, 0);
	if (mnemonic == ZYDIS_MNEMONIC_LEA && from->mem.index == ZYDIS_REGISTER_NONE)
		return distance(path, from->mem.base, from->mem.disp.value);
	if (mnemonic == ZYDIS_MNEMONIC_ADD && from->type == ZYDIS_OPERAND_TYPE_IMMEDIATE)
		return distance(path, to->reg.value, from->imm.value.s);
	if (mnemonic == ZYDIS_MNEMONIC_SUB && from->type == ZYDIS_OPERAND_TYPE_IMMEDIATE)
		return distance(path, to->reg.value, -from->imm.value.s);
	return UNKNOWN;
}

static void pop(struct path *path, bool into_bp)
{
	if (into_bp && (path->sp == UNKNOWN || path->sp == path->saved_bp)) {
		path->sp = path->saved_bp;
		path->saved_bp = UNKNOWN;
	}
	if (into_bp)
		path->bp = UNKNOWN;
	path->sp = distance(path, ZYDIS_REGISTER_RSP, WORD);
}

static void track_stack(struct path *path, const struct zydis_insn *insn)
{
	bool names_bp = is_register(&insn->operands[0], ZYDIS_REGISTER_RBP);

	if (writes(insn, ZYDIS_REGISTER_RSP)) {
		path->sp = result(path, insn);
	} else if (insn->info.meta.category == ZYDIS_CATEGORY_PUSH) {
		path->sp = distance(path, ZYDIS_REGISTER_RSP, -WORD);
		if (names_bp && path->saved_bp == UNKNOWN)
			path->saved_bp = path->sp;
	} else if (insn->info.meta.category == ZYDIS_CATEGORY_POP) {
		pop(path, names_bp);
	} else if (insn->info.mnemonic == ZYDIS_MNEMONIC_LEAVE) {
		path->sp = path->bp;
		pop(path, true);
	} else if (writes(insn, ZYDIS_REGISTER_RBP)) {
		path->bp = result(path, insn);
	}
}

static void add_path(struct flow_search *search, struct path path)
{
	if (search->nr_paths < MAX_PATHS)
		search->paths[search->nr_paths++] = path;
}

static struct path take_surest_path(struct flow_search *search)
{
	struct path *best = &search->paths[0];
	struct path path;

	for (size_t i = 1; i < search->nr_paths; i++) {
		if (search->paths[i].doubt <= best->doubt)
			best = &search->paths[i];
	}
	path = *best;
	*best = search->paths[--search->nr_paths];
	return path;
}

/* False if @pc is outside the function, or has been looked at before. */
static bool fetch(struct flow_search *search, gva_t pc, struct zydis_insn *insn)
{
	for (size_t i = 0; i < ARRAY_SIZE(search->parts); i++) {
		struct part *part = &search->parts[i];
		uint64_t offset = pc - part->range.start;

		if (offset >= part->range.size || part->seen[offset])
			continue;
		part->seen[offset] = true;
		return !zydis_decode(part->bytes + offset, part->range.size - offset, insn);
	}
	return false;
}

static void advance(struct flow_search *search, struct path path)
{
	ZydisInstructionCategory category;
	struct zydis_insn insn;

	if (!fetch(search, path.pc, &insn))
		return;
	category = insn.info.meta.category;
	path.pc += insn.info.length;
	track_stack(&path, &insn);
	if (category != ZYDIS_CATEGORY_CALL && insn.info.raw.imm[0].is_relative) {
		struct path taken = path;

		taken.pc += insn.info.raw.imm[0].value.u;
		add_path(search, taken);
	}
	if (category == ZYDIS_CATEGORY_UNCOND_BR || category == ZYDIS_CATEGORY_RET ||
	    insn.info.mnemonic == ZYDIS_MNEMONIC_INT3)
		return;
	if (category == ZYDIS_CATEGORY_CALL)
		path.doubt += DOUBT_CALL;
	if (insn.info.mnemonic == ZYDIS_MNEMONIC_UD2)
		path.doubt += DOUBT_UD2;
	add_path(search, path);
}

static union rule rule_of(const struct path *path)
{
	int64_t offset = path->sp != UNKNOWN ? path->sp : path->bp;

	if (offset < WORD || offset > INT16_MAX || path->saved_bp > INT16_MAX)
		return (union rule){ .raw = UNWIND_NO_RULE };
	return (union rule){
		.kind = RULE_CALL,
		.frame_base = path->sp != UNKNOWN ? BASE_SP : BASE_BP,
		.frame_offset = (int16_t)offset,
		.bp_base = path->saved_bp != UNKNOWN ? BASE_FRAME : BASE_NONE,
		.bp_offset = (int16_t)-path->saved_bp,
	};
}

static void load_part(const struct code_map *map, const struct guest_ram *ram,
		      const struct cpu_state *cpu, struct part *part, struct code_range range)
{
	range.size = min_u64(range.size, MAX_PART_SIZE);
	if (!read_shipped_code(map, ram, cpu, range.start, part->bytes, range.size))
		part->range = range;
}

union rule rule_from_code(const struct code_map *map, const struct guest_ram *ram,
			  const struct cpu_state *cpu, const struct function_code *code, gva_t pc)
{
	struct flow_search *search = calloc(1, sizeof(*search));
	union rule rule = { .raw = UNWIND_NO_RULE };

	if (!search)
		return rule;
	load_part(map, ram, cpu, &search->parts[0], code->body);
	load_part(map, ram, cpu, &search->parts[1], code->cold);
	add_path(search, (struct path){ .pc = code->body.start, .sp = WORD });
	while (search->nr_paths) {
		struct path path = take_surest_path(search);

		if (path.pc == pc) {
			rule = rule_of(&path);
			break;
		}
		advance(search, path);
	}
	free(search);
	return rule;
}

bool follows_call(const struct code_map *map, const struct guest_ram *ram,
		  const struct cpu_state *cpu, gva_t pc)
{
	/* ftrace's call is the first instruction of a function, and so maybe of a mapping. */
	size_t len = pc % GUEST_PAGE_SIZE == CALL_REL32_SIZE ? CALL_REL32_SIZE : MAX_CALL_SIZE;
	uint8_t bytes[MAX_CALL_SIZE];
	struct zydis_insn insn;

	if (read_shipped_code(map, ram, cpu, pc - len, bytes, len))
		return false;
	if (bytes[len - CALL_REL32_SIZE] == CALL_REL32)
		return true;
	for (size_t size = 2; size <= len; size++) {
		if (!zydis_decode(bytes + len - size, size, &insn) && insn.info.length == size &&
		    insn.info.meta.category == ZYDIS_CATEGORY_CALL)
			return true;
	}
	return false;
}
