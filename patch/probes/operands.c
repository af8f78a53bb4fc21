// SPDX-License-Identifier: MIT
/* Telling the agent what is about to be compared, so that a fuzzer need not guess it. */
#include "patch/probes/probes.h"

static bool wants(const struct code_insn *insn)
{
	return insn->in_block && !insn->in_sequence &&
	       (insn->facts.compares || insn->rebases_switch ||
		(insn->marks & (MARK_COMPARES_BYTES | MARK_COMPARES_STRINGS)));
}

static void emit(const struct module_code *code, const struct code_insn *insn,
		 struct code_writer *out)
{
	uint32_t place = place_hash(code, insn);

	if (insn->marks & MARK_COMPARES_BYTES)
		emit_compared_call(out, HVSAN_PROBE_WORD(HVSAN_PROBE_BYTES, 0) | place);
	else if (insn->marks & MARK_COMPARES_STRINGS)
		emit_compared_call(out, HVSAN_PROBE_WORD(HVSAN_PROBE_STRINGS, 0) | place);
	else
		emit_comparison(out, &insn->facts, insn_bytes(code, insn), insn_address(code, insn),
				place);
}

const struct probe operands_probe = {
	.worth = 1,
	.wants = wants,
	.works = runs_through_twin,
	.emit_before = emit,
};
