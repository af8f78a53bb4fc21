// SPDX-License-Identifier: MIT
/*
 * Which registers a check may use without saving them.
 *
 * No calling convention is assumed of assembly: wherever control leaves such a function, every
 * register and flag is live. A compiled one passes no flags, and is known to keep nothing in the
 * scratch registers that it never names. GCC does let a caller rely on what its callee leaves
 * alone, but not where ftrace may be called.
 */
#include "patch/module.h"

#define MAX_PASSES 16

static bool leaves_function(const struct module_code *code, const struct code_insn *insn)
{
	enum insn_flow flow = insn->facts.flow;

	if (insn->marks & MARK_PINNED)
		return true;
	if (flow == FLOW_BRANCH || flow == FLOW_JUMP)
		return !local_target(code, insn);
	return flow != FLOW_NEXT;
}

/* A jump to a cold part, or through a table, may come between a comparison and its branch. */
static bool may_stay_in_function(const struct module_code *code, const struct code_insn *insn,
				 bool has_cases)
{
	if (insn->facts.flow == FLOW_INDIRECT_JUMP)
		return has_cases;
	if (insn->marks & MARK_TO_PART)
		return true;
	return insn->facts.flow != FLOW_CALL && insn->target != NO_INSN &&
	       !(code->insns[insn->target].marks & MARK_TRACED);
}

static uint32_t live_before(const struct module_code *code, const struct code_insn *insn,
			    uint32_t outside, bool is_last, bool has_cases)
{
	const struct code_insn *target = local_target(code, insn);
	uint32_t after = target ? target->live : 0, elsewhere = 0;

	if (falls_through(insn))
		after |= is_last ? outside | ALL_FLAGS * (insn->facts.flow != FLOW_CALL)
				 : insn[1].live;
	if (leaves_function(code, insn))
		elsewhere = outside | (may_stay_in_function(code, insn, has_cases) ? ALL_FLAGS : 0);
	/*
	 * What the kernel may rewrite, or fix up after a fault, cannot be relied on to kill
	 * anything.
	 */
	if (insn->marks & MARK_PINNED)
		return after | elsewhere | insn->facts.uses;
	return (after & ~insn->facts.kills) | elsewhere | insn->facts.uses;
}

void find_live_registers(const struct module_code *code, const struct code_function *function)
{
	struct code_insn *first = &code->insns[function->first], *end = &code->insns[function->end];
	uint32_t outside = ALL_GPRS | ALL_FLAGS;
	bool changed = true, has_cases = false;

	for (const struct code_insn *insn = first + 1; insn < end; insn++)
		has_cases |= insn->marks & (MARK_ENTRY | MARK_IN_TABLE);
	if (first->marks & MARK_TRACED)
		outside = ALL_GPRS & ~(SCRATCH_GPRS & ~function->mentions);
	for (unsigned int pass = 0; changed && pass < MAX_PASSES; pass++) {
		changed = false;
		for (struct code_insn *insn = end; insn-- != first;) {
			uint32_t live =
				live_before(code, insn, outside, insn + 1 == end, has_cases);

			changed |= live != insn->live;
			insn->live = live;
		}
	}
	for (struct code_insn *insn = first; changed && insn < end; insn++)
		insn->live = ALL_GPRS | ALL_FLAGS;
}
