// SPDX-License-Identifier: MIT
/*
 * The check of an access. Its quick part comes before every probe, and is emit.c's to write. This
 * is what the careful copy does.
 */
#include "patch/probes/probes.h"

static bool wants(const struct code_insn *insn)
{
	return insn->facts.has_check;
}

static void emit(const struct module_code *code, const struct code_insn *insn,
		 struct code_writer *out)
{
	if (out->is_careful)
		emit_careful_check(out, &insn->facts);
}

const struct probe bounds_probe = {
	.worth = INT64_C(1) << 32,
	.wants = wants,
	.works = runs_through_twin,
	.emit_before = emit,
};
