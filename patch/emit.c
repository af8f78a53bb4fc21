// SPDX-License-Identifier: MIT
/* Writing out what has been planned: the twin's code, and the doors that lead into it. */
#include "patch/module.h"

static bool is_in_twin(const struct module_code *code, const struct code_insn *insn)
{
	return insn->in_twin && !code->functions[insn->function].left;
}

static void emit_exit(const struct module_code *code, struct code_writer *out, uint32_t shipped)
{
	out->shipped = shipped;
	write_place(out, PLACE_EXIT, 0);
	emit_jump(out, code->base + shipped);
}

static gva_t new_target(const struct module_code *code, const struct code_insn *insn,
			gva_t twin_code)
{
	if (insn->target != NO_INSN && is_in_twin(code, &code->insns[insn->target]))
		return twin_code + code->insns[insn->target].twin;
	return insn_target(code, insn);
}

static void emit_insn(const struct module_code *code, const struct code_function *function,
		      struct code_insn *insn, struct code_writer *out)
{
	const struct code_section *section = function->section;
	bool next_follows = insn + 1 < &code->insns[function->end] && insn[1].in_twin;

	insn->twin = out->size;
	out->shipped = insn->offset;
	if (insn->facts.has_check) {
		write_place(out, PLACE_CHECK, 0);
		emit_check(out, &insn->facts, insn->live);
	}
	if (!insn->moves) {
		emit_exit(code, out, insn->offset);
		return;
	}
	write_place(out, PLACE_COPY, 0);
	if (insn->facts.flow == FLOW_CALL) {
		emit_call(out, new_target(code, insn, out->address),
			  insn_address(code, insn) + insn->facts.length);
		return;
	}
	emit_copy(out, &insn->facts, section->bytes + (insn_address(code, insn) - section->address),
		  new_target(code, insn, out->address));
	if (falls_through(insn) && !next_follows)
		emit_exit(code, out, insn->offset + insn->facts.length);
}

void emit_twin(const struct module_code *code, struct code_writer *out)
{
	emit_prologue(out);
	for (uint32_t i = 0; i < code->nr_insns; i++) {
		struct code_insn *insn = &code->insns[i];

		if (is_in_twin(code, insn))
			emit_insn(code, &code->functions[insn->function], insn, out);
	}
}

bool emit_doors(const struct module_code *code, const struct code_section *section, gva_t twin_code,
		uint8_t *bytes)
{
	struct code_writer out = { .bytes = bytes, .address = section->address };

	for (const struct code_function *function = code->functions + section->first_function;
	     function < code->functions + section->end_function; function++) {
		if (function->left)
			continue;
		for (uint32_t i = function->first; i < function->end; i++) {
			const struct code_insn *insn = &code->insns[i];
			uint64_t at = insn_address(code, insn) - section->address;

			if (insn->door == DOOR_SHORT) {
				out.size = at;
				at += (uint64_t)insn->island;
				emit_short_jump(&out, section->address + at);
			}
			if (insn->door != DOOR_NONE) {
				out.size = at;
				emit_jump(&out, twin_code + insn->twin);
			}
		}
	}
	return !out.out_of_reach;
}
