// SPDX-License-Identifier: MIT
/* What the compiler adds for KCOV: each block's address, and each comparison's operands. */
#include "patch/probes/probes.h"

/* To a compiler, a call does not end a block. */
static bool only_follows_call(const struct code_insn *insn)
{
	while (!insn->begins_block)
		insn--;
	return !insn->is_target && !(insn->marks & (MARK_START | MARK_ENTRY)) && insn->offset &&
	       insn[-1].in_block && insn[-1].facts.flow == FLOW_CALL;
}

static bool wants_block(const struct code_insn *insn)
{
	return insn->stands_for_block && !only_follows_call(insn);
}

static void emit_block(const struct module_code *code, const struct code_insn *insn,
		       struct code_writer *out)
{
	emit_kcov_block(out, insn->live);
}

const struct probe kcov_block_probe = {
	.worth = 1,
	.wants = wants_block,
	.works = runs_through_twin,
	.emit_before = emit_block,
};

static bool wants_comparison(const struct code_insn *insn)
{
	return insn->in_block && !insn->in_sequence && insn->facts.compares;
}

/* Comparisons are seldom asked for, so the agent is called only while its gate is open. */
static void emit_gated_comparison(const struct module_code *code, const struct code_insn *insn,
				  struct code_writer *out)
{
	struct code_writer gated = { 0 };

	emit_comparison(&gated, &insn->facts, insn_bytes(code, insn), 0, HVSAN_PROBE_KCOV);
	emit_gate(out, gated.size);
	emit_comparison(out, &insn->facts, insn_bytes(code, insn), insn_address(code, insn),
			HVSAN_PROBE_KCOV);
	emit_gate_end(out);
}

const struct probe kcov_comparison_probe = {
	.worth = 1,
	.wants = wants_comparison,
	.works = runs_through_twin,
	.emit_before = emit_gated_comparison,
};
