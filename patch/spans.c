// SPDX-License-Identifier: MIT
/*
 * Which accesses can share a check.
 *
 * While a register keeps its value and the twin is not left, one check of a *span* of offsets from
 * it stands for every access at those offsets, on any path. It goes before the first of them; or
 * earlier, where it has less to save; or before a loop that leaves the register alone.
 *
 * A span may be wider than what the code goes on to touch. So a check that fails says nothing yet,
 * and only leads into the careful copy of the code, which checks each access.
 */
#include <errno.h>
#include <stdlib.h>

#include "patch/probes/probes.h"

#define MAX_PASSES 16
#define MAX_LOOP_INSNS 96
#define MAX_HOIST 6
/* Of the offsets below a register. An object's page has at least as much slack before it. */
#define MAX_BELOW 256

/* Each mask is of registers, as the instruction is about to run. */
struct state {
	uint32_t bytes;	    /* their values are below 256 */
	uint32_t in_loop;   /* a loop around here leaves them alone, and has accesses by them */
	uint32_t wanted;    /* they are to be checked here, if they have not been */
	uint32_t on_way_in; /* the same, but only for coming from the instruction before */
	uint32_t checked;   /* every way here has checked them */
	uint32_t needed;    /* accesses from here on rely on their @offsets having been checked */
	struct offsets {
		int16_t start, end;
	} own, offsets[NR_BASE_REGISTERS];
	uint8_t base; /* that @own is from, or NO_REGISTER */
};

struct analysis {
	struct module_code *code;
	struct code_insn *first, *end;
	struct state *states;
};

/* NOLINTBEGIN(bugprone-macro-parentheses): it declares @insn */
#define for_each_insn(insn, analysis) \
	for (struct code_insn *insn = (analysis)->first; insn < (analysis)->end; insn++)
/* NOLINTEND(bugprone-macro-parentheses) */

static struct state *state_of(const struct analysis *analysis, const struct code_insn *insn)
{
	return &analysis->states[insn - analysis->first];
}

static bool keeps_checks(const struct code_insn *insn)
{
	return insn->in_twin && !insn->entered;
}

/* What runs after @insn with no way out of the twin between; or NULL. */
static struct code_insn *next_of(const struct analysis *analysis, struct code_insn *insn)
{
	return runs_on_in_twin(insn) && insn + 1 < analysis->end && keeps_checks(insn + 1)
		       ? insn + 1
		       : NULL;
}

static struct code_insn *target_of(const struct analysis *analysis, const struct code_insn *insn)
{
	struct code_insn *target = insn->moves ? local_target(analysis->code, insn) : NULL;

	return target && keeps_checks(target) ? target : NULL;
}

static uint32_t bit_of(uint8_t gpr)
{
	return gpr == NO_REGISTER ? 0 : 1U << gpr;
}

static bool find_shape(const struct code_insn *insn, struct access_shape *shape)
{
	return insn->in_twin && has_probe(insn, PROBE_BOUNDS) && access_shape(&insn->facts, shape);
}

/* Only straight code is followed, since an index is made just before it is used. */
static void find_bytes(const struct analysis *analysis)
{
	uint32_t bytes = 0;

	for_each_insn(insn, analysis) {
		const struct insn_facts *facts = &insn->facts;
		struct state *state = state_of(analysis, insn);

		if (insn->is_target || insn->entered)
			bytes = 0;
		state->bytes = bytes;
		if (facts->makes_byte || (facts->copies && (facts->uses & bytes)))
			bytes |= facts->writes;
		else
			bytes &= ~facts->writes;
	}
}

static void note_loop(const struct analysis *analysis, const struct code_insn *top,
		      const struct code_insn *bottom)
{
	uint32_t bases = 0, written = 0;
	struct access_shape shape;

	for (const struct code_insn *insn = top; insn <= bottom; insn++) {
		if (insn->reached && (!insn->moves || insn->entered))
			return;
		written |= insn->facts.writes;
		bases |= find_shape(insn, &shape) ? bit_of(shape.base) : 0;
	}
	for (const struct code_insn *insn = top; insn <= bottom; insn++)
		state_of(analysis, insn)->in_loop |= bases & ~written;
}

static void want_before_loops(const struct analysis *analysis)
{
	for_each_insn(insn, analysis) {
		const struct code_insn *top = target_of(analysis, insn);

		if (top && top <= insn && insn - top < MAX_LOOP_INSNS)
			note_loop(analysis, top, insn);
	}
	for_each_insn(insn, analysis) {
		const struct code_insn *next = next_of(analysis, insn);
		const struct code_insn *target = target_of(analysis, insn);
		struct state *state = state_of(analysis, insn);

		if (next && !next->in_sequence)
			state_of(analysis, next)->on_way_in =
				state_of(analysis, next)->in_loop & ~state->in_loop;
		if (target && !insn->in_sequence)
			state->wanted |= state_of(analysis, target)->in_loop & ~state->in_loop;
	}
}

/* Where, at or shortly before @insn, a check by @base costs least. */
static struct code_insn *cheapest_place(const struct analysis *analysis, struct code_insn *insn,
					uint8_t base)
{
	struct code_insn *best = insn;

	for (unsigned int i = 0; i < MAX_HOIST && saving_cost(best->live); i++, insn--) {
		if (insn == analysis->first || insn->is_target ||
		    next_of(analysis, insn - 1) != insn || insn[-1].in_sequence ||
		    (insn[-1].facts.writes & bit_of(base)))
			break;
		if (saving_cost(insn[-1].live) < saving_cost(best->live))
			best = insn - 1;
	}
	return best;
}

/* A table that a loop looks bytes up in is taken to have room for them all. */
static void want_for_access(const struct analysis *analysis, struct code_insn *insn)
{
	struct state *state = state_of(analysis, insn);
	struct access_shape shape;
	int64_t end;

	state->base = NO_REGISTER;
	if (!find_shape(insn, &shape))
		return;
	end = (int64_t)shape.offset + shape.size;
	if (shape.index != NO_REGISTER) {
		if (!(state->bytes & bit_of(shape.index)) || !(state->in_loop & bit_of(shape.base)))
			return;
		end += UINT8_MAX << shape.index_shift;
	}
	if (shape.offset < -MAX_BELOW || end > HVSAN_MAX_SPAN - MAX_BELOW)
		return;
	state->base = shape.base;
	state->own = (struct offsets){ (int16_t)shape.offset, (int16_t)end };
	state->wanted |= bit_of(shape.base);
	state_of(analysis, cheapest_place(analysis, insn, shape.base))->wanted |=
		bit_of(shape.base);
}

static uint32_t checked_after(const struct analysis *analysis, const struct code_insn *insn)
{
	const struct state *state = state_of(analysis, insn);

	return (state->checked | state->wanted) & ~insn->facts.writes;
}

static bool narrow(struct state *state, uint32_t checked)
{
	uint32_t before = state->checked;

	state->checked &= checked;
	return state->checked != before;
}

/* These two return whether they have settled. */
static bool find_checked(const struct analysis *analysis)
{
	bool again = true;

	for_each_insn(insn, analysis)
		state_of(analysis, insn)->checked = keeps_checks(insn) ? UINT32_MAX : 0;
	for (unsigned int pass = 0; again && pass < MAX_PASSES; pass++) {
		again = false;
		for_each_insn(insn, analysis) {
			const struct code_insn *next = next_of(analysis, insn);
			const struct code_insn *target = target_of(analysis, insn);
			uint32_t checked = checked_after(analysis, insn);

			if (next)
				narrow(state_of(analysis, next),
				       checked | state_of(analysis, next)->on_way_in);
			if (target && narrow(state_of(analysis, target), checked))
				again |= target <= insn;
		}
	}
	return !again;
}

static bool widen(struct state *state, unsigned int base, struct offsets more)
{
	struct offsets *offsets = &state->offsets[base];
	bool is_new = !(state->needed & bit_of(base));

	if (!is_new && more.start >= offsets->start && more.end <= offsets->end)
		return false;
	if (is_new || more.start < offsets->start)
		offsets->start = more.start;
	if (is_new || more.end > offsets->end)
		offsets->end = more.end;
	state->needed |= bit_of(base);
	return true;
}

static bool inherit(const struct analysis *analysis, const struct code_insn *insn,
		    const struct code_insn *successor)
{
	const struct state *from = state_of(analysis, successor);
	bool changed = false;

	for (uint32_t bases = from->needed & from->checked & checked_after(analysis, insn); bases;
	     bases &= bases - 1)
		changed |= widen(state_of(analysis, insn), __builtin_ctz(bases),
				 from->offsets[__builtin_ctz(bases)]);
	return changed;
}

static bool find_needed(const struct analysis *analysis)
{
	bool again = true;

	for (unsigned int pass = 0; again && pass < MAX_PASSES; pass++) {
		bool changed = false, loops = false;

		for (struct code_insn *insn = analysis->end; insn-- != analysis->first;) {
			const struct code_insn *next = next_of(analysis, insn);
			const struct code_insn *target = target_of(analysis, insn);
			struct state *state = state_of(analysis, insn);

			changed |=
				state->base != NO_REGISTER && widen(state, state->base, state->own);
			changed |= next && inherit(analysis, insn, next);
			changed |= target && inherit(analysis, insn, target);
			loops |= target && target <= insn;
		}
		again = changed && loops;
	}
	return !again;
}

static int add_spans(struct module_code *code, struct code_insn *insn, const struct state *state,
		     uint32_t bases, bool on_way_in)
{
	for (; bases; bases &= bases - 1) {
		const struct offsets *offsets = &state->offsets[__builtin_ctz(bases)];
		const struct span_check span = {
			.span = { .base = __builtin_ctz(bases),
				  .index = NO_REGISTER,
				  .offset = offsets->start,
				  .size = offsets->end - offsets->start },
			.on_way_in = on_way_in,
		};

		text_append(&code->spans, &span, sizeof(span));
		insn->nr_spans++;
	}
	return code->spans.failed ? -ENOMEM : 0;
}

static int list_spans(const struct analysis *analysis)
{
	struct module_code *code = analysis->code;
	int ret = 0;

	for (struct code_insn *insn = analysis->first; !ret && insn < analysis->end; insn++) {
		const struct state *state = state_of(analysis, insn);
		uint32_t relied_on = state->needed & state->checked;

		insn->first_span = code->spans.len / sizeof(struct span_check);
		insn->in_span = state->base != NO_REGISTER;
		insn->relies = relied_on;
		if (relied_on & state->on_way_in)
			ret = add_spans(code, insn, state,
					relied_on & ~checked_after(analysis, insn - 1), true);
		ret = ret ?: add_spans(code, insn, state, state->needed & ~state->checked, false);
	}
	return ret;
}

int find_spans(struct module_code *code, const struct code_function *function)
{
	struct analysis analysis = {
		.code = code,
		.first = &code->insns[function->first],
		.end = &code->insns[function->end],
		.states = calloc(function->end - function->first, sizeof(struct state)),
	};
	int ret = 0;

	if (!analysis.states)
		return -ENOMEM;
	find_bytes(&analysis);
	want_before_loops(&analysis);
	for_each_insn(insn, &analysis)
		want_for_access(&analysis, insn);
	if (find_checked(&analysis) && find_needed(&analysis))
		ret = list_spans(&analysis);
	free(analysis.states);
	return ret;
}
