// SPDX-License-Identifier: MIT
/*
 * Writing out what has been planned: the twin's code, and the doors that lead into it.
 *
 * The twin has the code twice. The usual copy has quick checks, and one that fails jumps to the
 * same instruction in the careful copy. That checks each access, and leads back to the usual copy
 * as soon as nothing relies on a check that has been passed over.
 */
#include "patch/probes/probes.h"

static bool is_in_twin(const struct module_code *code, const struct code_insn *insn)
{
	return insn->in_twin && !code->functions[insn->function].left;
}

static bool has_own_check(const struct code_insn *insn)
{
	return has_probe(insn, PROBE_BOUNDS) && !insn->in_span;
}

static bool has_careful_copy(const struct code_insn *insn)
{
	return insn->relies || insn->nr_spans || has_own_check(insn);
}

static gva_t way_to(const struct code_insn *insn, const struct code_writer *out)
{
	return out->address + (out->is_careful && insn->relies ? insn->careful : insn->twin);
}

static void emit_exit(const struct module_code *code, struct code_writer *out, uint32_t shipped)
{
	out->shipped = shipped;
	write_place(out, PLACE_EXIT, 0);
	emit_jump(out, code->base + shipped);
}

/* A function is always entered by its door, where a kprobe may be waiting. */
static gva_t new_target(const struct module_code *code, const struct code_insn *insn,
			const struct code_writer *out)
{
	const struct code_insn *target =
		insn->target == NO_INSN ? NULL : &code->insns[insn->target];

	if (target && is_in_twin(code, target) &&
	    !(target->door && insn->target == code->functions[target->function].entry))
		return way_to(target, out);
	return insn_target(code, insn);
}

static void emit_spans(const struct module_code *code, const struct code_insn *insn, bool on_way_in,
		       struct code_writer *out)
{
	const struct span_check *checks = (const struct span_check *)code->spans.data;

	for (uint32_t i = insn->first_span; i < insn->first_span + insn->nr_spans; i++) {
		if (checks[i].on_way_in != on_way_in)
			continue;
		if (on_way_in)
			write_place(out, PLACE_IN_CHECK, 0);
		emit_span_check(out, &checks[i].span, insn->live, out->address + insn->careful);
	}
}

static void emit_probes(const struct module_code *code, const struct code_insn *insn,
			struct code_writer *out)
{
	if (insn->probes || insn->nr_spans)
		write_place(out, PLACE_CHECK, 0);
	if (!out->is_careful) {
		emit_spans(code, insn, false, out);
		if (has_own_check(insn))
			emit_check(out, &insn->facts, insn->live, out->address + insn->careful);
	}
	for (enum probe_kind kind = 0; kind < NR_PROBES; kind++) {
		if (has_probe(insn, kind) && probes[kind]->emit_before)
			probes[kind]->emit_before(code, insn, out);
	}
}

/* Returns their size. */
static uint64_t emit_edge_probes(const struct module_code *code, const struct code_insn *insn,
				 bool taken, struct code_writer *out)
{
	uint64_t start = out->size;

	for (enum probe_kind kind = 0; kind < NR_PROBES; kind++) {
		if (has_probe(insn, kind) && probes[kind]->emit_on_edge)
			probes[kind]->emit_on_edge(code, insn, taken, out);
	}
	return out->size - start;
}

/*
 *	branch	1f
 *	(probes)
 *	jump	2f
 * 1:	(probes)
 *	jump	target
 * 2:
 */
static void emit_probed_branch(const struct module_code *code, const struct code_insn *insn,
			       const uint8_t *bytes, struct code_writer *out)
{
	struct code_writer sizes = { 0 };
	gva_t taken, done;

	emit_copy(&sizes, &insn->facts, bytes, 0);
	emit_edge_probes(code, insn, false, &sizes);
	taken = writer_pc(out) + sizes.size + JUMP_SIZE;
	done = taken + emit_edge_probes(code, insn, true, &sizes) + JUMP_SIZE;

	emit_copy(out, &insn->facts, bytes, taken);
	write_place(out, PLACE_IN_CHECK, 0);
	emit_edge_probes(code, insn, false, out);
	emit_jump(out, done);
	emit_edge_probes(code, insn, true, out);
	emit_jump(out, new_target(code, insn, out));
}

static void emit_insn(const struct module_code *code, const struct code_function *function,
		      struct code_insn *insn, struct code_writer *out)
{
	const uint8_t *bytes = insn_bytes(code, insn);
	bool next_follows = insn + 1 < &code->insns[function->end] && insn[1].in_twin;

	out->shipped = insn->offset;
	out->bit_operation = insn->facts.bit_operation;
	if (!out->is_careful)
		emit_spans(code, insn, true, out);
	*(out->is_careful ? &insn->careful : &insn->twin) = out->size;
	emit_probes(code, insn, out);
	if (!insn->moves) {
		emit_exit(code, out, insn->offset);
		return;
	}
	write_place(out, PLACE_COPY, 0);
	if (insn->facts.flow == FLOW_CALL) {
		emit_call(out, new_target(code, insn, out),
			  insn_address(code, insn) + insn->facts.length);
		return;
	}
	if (insn->probes && emit_edge_probes(code, insn, true, &(struct code_writer){ 0 }))
		emit_probed_branch(code, insn, bytes, out);
	else
		emit_copy(out, &insn->facts, bytes, new_target(code, insn, out));
	if (!falls_through(insn))
		return;
	if (!next_follows) {
		emit_exit(code, out, insn->offset + insn->facts.length);
	} else if (out->is_careful && !insn[1].relies) {
		out->shipped = insn[1].offset;
		write_place(out, PLACE_IN_CHECK, 0);
		emit_jump(out, way_to(insn + 1, out));
	}
}

static void emit_code(struct module_code *code, bool careful, struct code_writer *out)
{
	out->is_careful = careful;
	for (uint32_t i = 0; i < code->nr_insns; i++) {
		struct code_insn *insn = &code->insns[i];

		if (is_in_twin(code, insn) && (!careful || has_careful_copy(insn)))
			emit_insn(code, &code->functions[insn->function], insn, out);
	}
}

void emit_twin(struct module_code *code, struct code_writer *out)
{
	out->code_base = code->base;
	emit_prologue(out);
	emit_veneers(code, out);
	emit_code(code, false, out);
	out->nr_usual_places = out->nr_places;
	emit_code(code, true, out);
}

bool emit_doors(const struct module_code *code, const struct code_section *section, gva_t twin_code,
		uint8_t *bytes)
{
	struct code_writer out = { .bytes = bytes, .address = section->address };

	for (const struct code_function *function = code->functions + section->first_function;
	     function < code->functions + section->end_function; function++) {
		for (uint32_t i = function->first; i < function->end; i++) {
			const struct code_insn *insn = &code->insns[i];
			uint64_t at = insn_address(code, insn) - section->address;

			if (insn->detour)
				emit_detour(code, insn, twin_code, &out);
			if (function->left)
				continue;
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
