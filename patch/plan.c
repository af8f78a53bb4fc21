// SPDX-License-Identifier: MIT
/*
 * Which of a function's instructions move, and where its doors go.
 *
 * A door is a jump, and needs room: the bytes of instructions that have moved, up to the next one
 * that stays or has a door itself. With too little room for a long jump, a short one leads to an
 * island, which is a long jump in spare bytes nearby. With no room for that either, the instruction
 * stays, and the one after it needs the door.
 */
#include <errno.h>
#include <stdlib.h>

#include "patch/probes/probes.h"

#define MAX_PASSES 32
#define SHORT_REACH 127

/* What moves. Each is tried only if the one before it leaves a probe that does not work. */
enum effort {
	/* What leads to a probe, and what follows that. Each way in or out costs a jump. */
	MOVE_LITTLE,
	MOVE_ALL,
	MOVE_CALLS_TOO, /* where there is no other room for a door */
	NR_EFFORTS
};

struct plan {
	const struct module_code *code;
	struct code_insn *first, *end;
	const struct code_insn *padding;
	uint32_t size;
	bool *taken; /* for each byte: it is still needed, or a jump has it */
};

/* NOLINTBEGIN(bugprone-macro-parentheses): it declares @insn */
#define for_each_insn(insn, plan) \
	for (struct code_insn *insn = (plan)->first; insn < (plan)->end; insn++)
/* NOLINTEND(bugprone-macro-parentheses) */

static bool can_move(const struct code_insn *insn)
{
	return insn->reached && insn->facts.movable;
}

static void find_what_leads_to_probes(const struct plan *plan)
{
	bool changed = true;

	for (unsigned int pass = 0; changed && pass < MAX_PASSES; pass++) {
		changed = false;
		for (struct code_insn *insn = plan->end; insn-- != plan->first;) {
			const struct code_insn *target = local_target(plan->code, insn);
			bool onwards = (target && target->leads_to_probe) ||
				       (falls_through(insn) && insn + 1 < plan->end &&
					insn[1].leads_to_probe);

			if (!insn->leads_to_probe && (insn->probes || (can_move(insn) && onwards)))
				insn->leads_to_probe = changed = true;
		}
	}
}

static void choose_moves(const struct plan *plan, enum effort effort)
{
	bool needs_room = false; /* for a door, in the run of instructions that ends here */

	for_each_insn(insn, plan) {
		bool follows = insn > plan->first && runs_on_in_twin(insn - 1);

		needs_room = insn->lacks_room || (needs_room && follows);
		if (insn->facts.movable_call)
			insn->moves = effort == MOVE_CALLS_TOO && needs_room;
		else
			insn->moves = insn < plan->padding && can_move(insn) &&
				      (effort != MOVE_LITTLE || insn->leads_to_probe || follows);
	}
}

static void find_entries(const struct plan *plan)
{
	const struct code_insn *last_reached = plan->end - 1;

	while (last_reached > plan->first && !last_reached->reached)
		last_reached--;
	for_each_insn(insn, plan) {
		const struct code_insn *before = insn > plan->first ? insn - 1 : NULL;
		bool is_vacated = before && (before->dead ||
					     (before->moves && before->facts.flow != FLOW_CALL));

		insn->jumped_to = false;
		insn->entered = !before || (insn->marks & MARK_ENTRY) ||
				(!is_vacated && falls_through(before));
		/* At a function's end, only the traps that follow a return are surely its own. */
		insn->dead = is_vacated && !insn->reached && !insn->entered && insn->facts.filler &&
			     (insn < last_reached ||
			      (insn->facts.flow == FLOW_CALL && insn - last_reached < JUMP_SIZE));
		insn->in_twin = insn->moves || (insn->probes && before && runs_on_in_twin(before));
	}
	for_each_insn(insn, plan) {
		struct code_insn *target = local_target(plan->code, insn);

		if (target && !insn->moves)
			target->entered = target->jumped_to = true;
		else if (target && target->probes)
			target->in_twin = true;
	}
}

static bool is_spare(const struct code_insn *insn)
{
	return (insn->moves || insn->dead) && !insn->entered;
}

static uint32_t room_at(const struct plan *plan, const struct code_insn *insn)
{
	uint32_t room = insn->facts.length;

	while (room < JUMP_SIZE && ++insn < plan->end && is_spare(insn))
		room += insn->facts.length;
	return room;
}

static uint32_t position_of(const struct plan *plan, const struct code_insn *insn)
{
	return insn->offset - plan->first->offset;
}

static bool find_island(const struct plan *plan, struct code_insn *insn)
{
	uint32_t at = position_of(plan, insn), from = at + SHORT_JUMP_SIZE, run = 0;
	uint32_t end = min_u64(from + SHORT_REACH + JUMP_SIZE, plan->size);

	for (uint32_t i = from > SHORT_REACH ? from - SHORT_REACH : 0; i < end; i++) {
		run = plan->taken[i] ? 0 : run + 1;
		if (run == JUMP_SIZE) {
			memset(&plan->taken[i + 1 - run], true, run);
			insn->island = (int16_t)(i + 1 - run - at);
			return true;
		}
	}
	return false;
}

/* Where no door can cover a neighbour, each probe has one, in case code is entered unforeseen. */
static bool needs_door(const struct code_insn *insn)
{
	return insn->moves && (insn->entered || (!JUMP_COVERS_NEIGHBOURS && insn->probes));
}

/* False if an instruction had no room for its door, and so is to stay after all. */
static bool place_doors(const struct plan *plan)
{
	static const uint8_t door_sizes[] = {
		[DOOR_LONG] = JUMP_SIZE, [DOOR_SHORT] = SHORT_JUMP_SIZE
	};
	bool placed = true;

	/* Unreached code may jump into filler, which then runs on into what follows. */
	for_each_insn(insn, plan) {
		if (insn->dead && insn->entered) {
			insn->marks |= MARK_ENTRY;
			placed = false;
		}
		memset(&plan->taken[position_of(plan, insn)], !insn->moves && !insn->dead,
		       insn->facts.length);
	}
	for_each_insn(insn, plan) {
		uint32_t room = needs_door(insn) ? room_at(plan, insn) : 0;

		insn->door = room >= JUMP_SIZE	       ? DOOR_LONG
			     : room >= SHORT_JUMP_SIZE ? DOOR_SHORT
						       : DOOR_NONE;
		memset(&plan->taken[position_of(plan, insn)], true, door_sizes[insn->door]);
	}
	for_each_insn(insn, plan) {
		if (needs_door(insn) && (insn->door == DOOR_NONE ||
					 (insn->door == DOOR_SHORT && !find_island(plan, insn))))
			insn->moves = placed = false;
	}
	return placed;
}

/* What the probes of @insn are worth: all of them, or those that work as the plan stands. */
static int64_t worth_of(const struct code_insn *insn, bool as_planned)
{
	int64_t worth = 0;

	for (enum probe_kind kind = 0; insn->probes >> kind; kind++) {
		if (as_planned ? has_working_probe(insn, kind) : has_probe(insn, kind))
			worth += probes[kind]->worth;
	}
	return worth;
}

/* Returns the worth of the probes that work, or -1 if the plan does not settle. */
static int64_t try_plan(const struct plan *plan, enum effort effort)
{
	int64_t worth = 0;

	choose_moves(plan, effort);
	for (unsigned int pass = 0; pass < MAX_PASSES; pass++) {
		find_entries(plan);
		if (!place_doors(plan))
			continue;
		for_each_insn(insn, plan) {
			int64_t its_worth = worth_of(insn, true);

			if (effort == MOVE_ALL)
				insn->lacks_room = its_worth < worth_of(insn, false);
			worth += its_worth;
		}
		return worth;
	}
	return -1;
}

static int64_t best_plan(const struct plan *plan, int64_t wanted)
{
	enum effort best = MOVE_LITTLE;
	int64_t most = -1;

	find_what_leads_to_probes(plan);
	for (enum effort effort = MOVE_LITTLE; effort < NR_EFFORTS; effort++) {
		int64_t worth = try_plan(plan, effort);

		if (worth == wanted)
			return worth;
		if (worth > most) {
			most = worth;
			best = effort;
		}
	}
	return try_plan(plan, best);
}

/*
 * On a CPU with atomic instructions, the loader has cut off the exclusive loop that stands
 * for one.
 */
static bool is_unused_fallback(const struct plan *plan, const struct code_insn *insn)
{
	return insn->facts.opens_sequence && !insn->reached && plan->first->reached;
}

static void count_accesses(const struct plan *plan, struct patch_counts *counts)
{
	uint64_t accesses = 0, checked = 0;

	for_each_insn(insn, plan) {
		accesses += insn->facts.needs_check && !is_unused_fallback(plan, insn);
		checked += has_working_probe(insn, PROBE_BOUNDS);
	}
	counts->accesses += accesses;
	counts->checked += checked;
	counts->functions_left += accesses && !checked;
}

/* Returns their worth. */
static int64_t choose_probes(const struct plan *plan, unsigned int kinds)
{
	int64_t worth = 0;

	for_each_insn(insn, plan) {
		insn->probes = 0;
		for (enum probe_kind kind = 0; insn->reached && kind < NR_PROBES; kind++)
			insn->probes |= probes[kind]->wants(insn) ? kinds & BIT(kind) : 0;
		worth += worth_of(insn, false);
	}
	return worth;
}

static uint32_t first_to_move(const struct plan *plan)
{
	for_each_insn(insn, plan) {
		if (insn->moves)
			return insn - plan->code->insns;
	}
	return NO_INSN;
}

int plan_function(const struct module_code *code, struct code_function *function,
		  unsigned int kinds, struct patch_counts *counts)
{
	struct plan plan = {
		.code = code,
		.first = &code->insns[function->first],
		.end = &code->insns[function->end],
		.padding = start_of_padding(code, function),
	};
	int64_t wanted, worth = 0;

	function->left |= !function_is_code(code, function);
	wanted = function->left ? 0 : choose_probes(&plan, kinds);
	if (wanted) {
		plan.size = position_of(&plan, plan.end - 1) + plan.end[-1].facts.length;
		plan.taken = calloc(plan.size, sizeof(*plan.taken));
		if (!plan.taken)
			return -ENOMEM;
		worth = best_plan(&plan, wanted);
		free(plan.taken);
	}
	function->left = worth <= 0;
	function->entry = function->left ? NO_INSN : first_to_move(&plan);
	if (function->left)
		choose_probes(&plan, 0);
	if (function_is_code(code, function) && (kinds & BIT(PROBE_BOUNDS)))
		count_accesses(&plan, counts);
	return 0;
}
