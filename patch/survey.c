// SPDX-License-Identifier: MIT
/*
 * From bytes to instructions and functions. A linear sweep decodes everything, so that no branch is
 * overlooked. Only what is then reached from a place known to be code is ever changed.
 */
#include <errno.h>
#include <stdlib.h>

#include "patch/module.h"
#include "util/search.h"

/* In instructions. A function is planned in one go, while its vCPU waits. */
#define MAX_SEQUENCE 64
#define MAX_FUNCTION (1 << 18)

static struct code_insn *append_insn(struct module_code *code)
{
	if (code->nr_insns == code->max_insns) {
		uint32_t more = code->max_insns * 2 + 1024;
		struct code_insn *insns = reallocarray(code->insns, more, sizeof(*insns));

		if (!insns)
			return NULL;
		code->insns = insns;
		code->max_insns = more;
	}
	return &code->insns[code->nr_insns++];
}

static void mark_target(const struct module_code *code, const struct code_insn *insn)
{
	gva_t target = insn_target(code, insn);

	if (insn->facts.target_use == TARGET_ACCESSED)
		mark_address(code, target, MARK_DATA);
	/* _THIS_IP_ is the address of the next instruction. Any other may be added to. */
	else if (insn->facts.target_use == TARGET_TAKEN)
		mark_address(
			code, target,
			MARK_ENTRY |
				(insn->facts.distance == insn->facts.length ? 0 : MARK_COMPUTED));
}

/* No instruction runs on into a function, so the sweep is in step again at each. */
static void read_insn(struct insn_reader *reader, const struct code_section *section,
		      uint32_t offset, struct insn_facts *facts)
{
	insn_read(reader, section->bytes + offset, section->size - offset, facts);
	for (uint8_t i = 1; i < facts->length; i++) {
		if (section->marks[offset + i] & MARK_START)
			*facts = (struct insn_facts){ .length = i, .flow = FLOW_INVALID };
	}
}

int survey_sweep(struct module_code *code, struct insn_reader *reader, struct sweep *sweep,
		 uint32_t bytes)
{
	for (uint32_t done = 0; sweep->section < code->nr_sections;
	     sweep->section++, sweep->offset = 0) {
		const struct code_section *section = &code->sections[sweep->section];

		while (sweep->offset < section->size) {
			struct code_insn *insn;

			if (done >= bytes)
				return 1;
			if (code->nr_insns == MAX_INSNS)
				return -E2BIG;
			insn = append_insn(code);
			if (!insn)
				return -ENOMEM;
			*insn = (struct code_insn){ .offset = section->address - code->base +
							      sweep->offset };
			read_insn(reader, section, sweep->offset, &insn->facts);
			mark_target(code, insn);
			sweep->offset += insn->facts.length;
			done += insn->facts.length;
		}
	}
	return 0;
}

/* The instruction that has the byte at @address, which is in the module's code. */
static uint32_t insn_covering(const struct module_code *code, gva_t address)
{
	uint32_t offset = address - code->base;

	return COUNT_LEADING(i, code->nr_insns - 1, code->insns[i + 1].offset <= offset);
}

/* Without symbols, what is called is still known to be a function. */
static void find_targets(const struct module_code *code)
{
	for (struct code_insn *insn = code->insns; insn < code->insns + code->nr_insns; insn++) {
		gva_t target = insn_target(code, insn);
		uint32_t index;

		insn->target = NO_INSN;
		if (insn->facts.target_use != TARGET_RUN)
			continue;
		if (!section_at(code, target)) {
			insn->facts.movable &= JUMP_REACHES_KERNEL;
			continue;
		}
		index = insn_covering(code, target);
		if (insn_address(code, &code->insns[index]) != target) {
			mark_address(code, target, MARK_ENTRY);
			continue;
		}
		insn->target = index;
		code->insns[index].is_target = true;
		if (insn->facts.flow == FLOW_CALL)
			mark_address(code, target, MARK_START | MARK_ENTRY);
	}
}

/* Whether the marks of @insn's bytes show that it cannot be moved, or its neighbours either. */
static bool take_marks(struct code_insn *insn, const uint16_t *marks)
{
	unsigned int inner = 0;

	insn->marks = marks[0];
	for (uint8_t i = 1; i < insn->facts.length; i++)
		inner |= marks[i];
	insn->marks |= inner & (MARK_DATA | MARKS_OF_CALLS);
	if (insn->facts.flow == FLOW_NEXT)
		insn->marks &= ~MARKS_OF_CALLS;
	insn->facts.bit_operation &= !!(insn->marks & MARK_KERNELS_LOCK);
	return (inner & ~MARKS_OF_CALLS) ||
	       ((marks[0] & MARK_COMPUTED) && !(marks[0] & MARK_START));
}

static int split_functions(struct module_code *code)
{
	struct code_section *section = code->sections;
	struct code_function *function = NULL;
	size_t count = 0;

	for (uint32_t i = 0; i < code->nr_sections; i++) {
		for (uint32_t at = 0; at < section[i].size; at++)
			count += section[i].marks[at] & MARK_START;
	}
	code->functions = calloc(count + 1, sizeof(*code->functions));
	if (!code->functions)
		return -ENOMEM;
	for (uint32_t i = 0; i < code->nr_insns; i++) {
		struct code_insn *insn = &code->insns[i];
		bool obscure;

		section += insn_address(code, insn) - section->address >= section->size;
		obscure = take_marks(insn, section->marks +
						   (insn_address(code, insn) - section->address));
		if (!function || (insn->marks & MARK_START)) {
			function = &code->functions[code->nr_functions++];
			*function =
				(struct code_function){ .first = i,
							.section = section,
							.mentions = section->mentions,
							.left = section->role != SECTION_PATCHED };
		}
		/* The monitor would excuse these, at the price of an exit. */
		if (section->reads_words || (insn->marks & MARK_PINNED))
			insn_allow_overread(&insn->facts);
		insn->function = code->nr_functions - 1;
		if (!section->end_function)
			section->first_function = insn->function;
		section->end_function = code->nr_functions;
		function->end = i + 1;
		function->mentions |= insn->facts.mentions;
		function->left |=
			(obscure && JUMP_COVERS_NEIGHBOURS) || i - function->first >= MAX_FUNCTION;
	}
	return 0;
}

/* A jump into the middle of another function joins the two: one is the other's cold part. */
static void join_functions(const struct module_code *code)
{
	for (const struct code_insn *insn = code->insns; insn < code->insns + code->nr_insns;
	     insn++) {
		struct code_function *from = &code->functions[insn->function], *to;
		struct code_insn *target;

		if (insn->target == NO_INSN || local_target(code, insn))
			continue;
		target = &code->insns[insn->target];
		target->marks |= MARK_ENTRY;
		to = &code->functions[target->function];
		if (insn->facts.flow != FLOW_CALL && !(target->marks & MARK_TRACED))
			from->mentions = to->mentions = from->mentions | to->mentions;
	}
}

/*
 * A jump table's cases are code if the function that has the jump is. Where tables have no
 * relocations, any instruction of that function may be one.
 */
static bool may_be_case(const struct code_insn *insn)
{
	return !JUMP_COVERS_NEIGHBOURS || (insn->marks & MARK_IN_TABLE);
}

struct worklist {
	const struct module_code *code;
	uint32_t *indexes; /* each instruction enters once at most */
	uint32_t count;
};

static void reach(struct worklist *list, uint32_t index)
{
	if (index != NO_INSN && !list->code->insns[index].reached) {
		list->code->insns[index].reached = true;
		list->indexes[list->count++] = index;
	}
}

static void follow(struct worklist *list, uint32_t index)
{
	const struct code_insn *insns = list->code->insns, *insn = &insns[index];
	struct code_function *function = &list->code->functions[insn->function];

	function->left |= insn->facts.flow == FLOW_INVALID || (insn->marks & MARK_DATA);
	reach(list, insn->target);
	if (falls_through(insn) && index + 1 < function->end)
		reach(list, index + 1);
	if (insn->facts.flow != FLOW_INDIRECT_JUMP || function->cases_reached)
		return;
	function->cases_reached = true;
	for (uint32_t i = function->first; i < function->end; i++) {
		if (may_be_case(&insns[i]))
			reach(list, i);
	}
}

/* Data all but never reads as a call that hits an instruction of the module's. */
static bool proves_code(const struct module_code *code, const struct code_insn *insn)
{
	if (insn->reached || insn->facts.flow != FLOW_CALL || insn->target == NO_INSN)
		return false;
	return code->insns[insn->target].reached;
}

/* In a binary with few symbols, a function may be known only by a call in it. Go back to its start.
 */
static uint32_t start_of_block(const struct module_code *code, uint32_t index)
{
	const struct code_insn *insn = &code->insns[index];

	while (!(insn->marks & (MARK_START | MARK_ENTRY)) && falls_through(insn - 1) &&
	       !insn[-1].reached && !(insn[-1].marks & (MARK_DATA | MARK_COMPUTED)))
		insn--;
	return insn - code->insns;
}

static void reach_all_from(struct worklist *list, uint32_t index)
{
	reach(list, index);
	while (list->count)
		follow(list, list->indexes[--list->count]);
}

static int find_reached(const struct module_code *code)
{
	struct worklist list = { code, calloc(code->nr_insns + 1, sizeof(*list.indexes)), 0 };

	if (!list.indexes)
		return -ENOMEM;
	for (uint32_t i = 0; i < code->nr_insns; i++) {
		if (code->insns[i].marks & MARK_CODE)
			reach_all_from(&list, i);
	}
	for (uint32_t i = 0; JUMP_COVERS_NEIGHBOURS && i < code->nr_insns; i++) {
		if (proves_code(code, &code->insns[i]))
			reach_all_from(&list, start_of_block(code, i));
	}
	free(list.indexes);
	return 0;
}

/* A sequence need not be closed: a load that only waits for another CPU's store has none. */
static bool is_outside_sequences(const struct code_insn *insn)
{
	return (insn->marks & MARK_START) || insn->facts.flow == FLOW_CALL ||
	       insn->facts.flow == FLOW_RETURN;
}

static void pin_sequences(const struct module_code *code)
{
	unsigned int left = 0;

	for (struct code_insn *insn = code->insns; insn < code->insns + code->nr_insns; insn++) {
		if (is_outside_sequences(insn))
			left = 0;
		if (left && !insn->facts.opens_sequence)
			insn->in_sequence = true;
		insn->facts.has_check &= !insn->in_sequence;
		if (insn->facts.opens_sequence)
			left = MAX_SEQUENCE;
		if (left || (insn->marks & MARK_PINNED))
			insn->facts.movable = insn->facts.movable_call = false;
		left = insn->facts.closes_sequence || !left ? 0 : left - 1;
	}
}

/* Where ftrace has a run of no-ops to rewrite, only the first is in its table. */
static void pin_traced_no_ops(const struct module_code *code)
{
	bool in_run = false;

	for (struct code_insn *insn = code->insns; insn < code->insns + code->nr_insns; insn++) {
		in_run = insn->facts.flow == FLOW_NEXT &&
			 (insn->facts.filler || !insn->facts.movable) &&
			 (in_run || (insn->marks & MARK_TRACED));
		insn->facts.movable &= !in_run;
	}
}

int survey_functions(struct module_code *code)
{
	if (!code->nr_insns)
		return 0;
	find_targets(code);
	if (split_functions(code))
		return -ENOMEM;
	join_functions(code);
	pin_sequences(code);
	pin_traced_no_ops(code);
	if (find_reached(code))
		return -ENOMEM;
	find_blocks(code);
	return 0;
}
