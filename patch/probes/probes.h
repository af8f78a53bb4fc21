/* SPDX-License-Identifier: MIT */
/*
 * The kinds of probe. A probe is code that the twin runs beside an instruction, and the only reason
 * for anything to move there. Each kind is a file in this folder, and a row in probes.c.
 */
#ifndef HVSAN_PATCH_PROBES_PROBES_H
#define HVSAN_PATCH_PROBES_PROBES_H

#include "patch/module.h"

struct probe {
	/*
	 * What one that works is worth to the plan. No number of lesser ones makes up for a
	 * check.
	 */
	int64_t worth;
	bool (*wants)(const struct code_insn *insn);
	/* Whether, as the plan stands, it does its job for @insn, which it wants. */
	bool (*works)(const struct code_insn *insn);

	/* Either may be NULL. The second is for each way out of a branch that has moved. */
	void (*emit_before)(const struct module_code *code, const struct code_insn *insn,
			    struct code_writer *out);
	void (*emit_on_edge)(const struct module_code *code, const struct code_insn *insn,
			     bool taken, struct code_writer *out);
};

extern const struct probe block_probe, path_probe, bounds_probe, operands_probe, edge_probe;
extern const struct probe kcov_block_probe, kcov_comparison_probe;
extern const struct probe *const probes[NR_PROBES];

static inline bool has_probe(const struct code_insn *insn, enum probe_kind kind)
{
	return insn->probes & BIT(kind);
}

static inline bool has_working_probe(const struct code_insn *insn, enum probe_kind kind)
{
	return has_probe(insn, kind) && probes[kind]->works(insn);
}

/* What stays is probed if the twin is the only way to it. */
static inline bool runs_through_twin(const struct code_insn *insn)
{
	return insn->in_twin && (insn->moves || !insn->entered);
}

static inline gva_t tally_address(const struct module_code *code, const struct code_writer *out,
				  const struct code_insn *insn, enum tally_kind kind)
{
	return out->tallies + (uint64_t)kind * code->nr_blocks + insn->block;
}

/* The place of enum hvsan_probe. */
static inline uint32_t place_hash(const struct module_code *code, const struct code_insn *insn)
{
	return insn_address(code, insn) * UINT64_C(0x9e3779b97f4a7c15) >> 48;
}

#endif
