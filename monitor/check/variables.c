// SPDX-License-Identifier: MIT
#include "monitor/check/variables.h"

#include "monitor/guest_shadow.h"

/* No instruction that patched code checks against the guest's shadow touches more. */
#define MAX_ACCESS 64

static const struct {
	uint8_t poison;
	enum bug_type type;
} variable_bugs[] = {
	{ HVSAN_POISON_STACK_LEFT, TYPE_STACK_OUT_OF_BOUNDS },
	{ HVSAN_POISON_STACK_MIDDLE, TYPE_STACK_OUT_OF_BOUNDS },
	{ HVSAN_POISON_STACK_RIGHT, TYPE_STACK_OUT_OF_BOUNDS },
	{ HVSAN_POISON_ALLOCA_LEFT, TYPE_ALLOCA_OUT_OF_BOUNDS },
	{ HVSAN_POISON_ALLOCA_RIGHT, TYPE_ALLOCA_OUT_OF_BOUNDS },
	{ HVSAN_POISON_GLOBAL, TYPE_GLOBAL_OUT_OF_BOUNDS },
};

static enum bug_type type_at(const struct checker *checker, const struct cpu_state *cpu,
			     gva_t address)
{
	uint8_t poison = guest_shadow_poison(checker->ram, cpu, address);

	for (size_t i = 0; i < ARRAY_SIZE(variable_bugs); i++) {
		if (variable_bugs[i].poison == poison)
			return variable_bugs[i].type;
	}
	return TYPE_NONE;
}

enum hvsan_verdict judge_variable(struct checker *checker, unsigned int vcpu,
				  const struct cpu_state *cpu,
				  const struct hvsan_variable *variable)
{
	const struct bug bug = {
		.type = type_at(checker, cpu, variable->bad),
		.action = variable->flags & HVSAN_WRITE ? ACTION_WRITE : ACTION_READ,
		.addr = variable->access.start,
		.size = variable->access.size,
		.first_bad = variable->bad,
		.cpu = cpu,
		.variable = variable,
	};

	if (!bug.type || !checker->params->enabled || checks_are_off(checker, vcpu, cpu))
		return HVSAN_FINE;
	return report_bug(checker->reporter, vcpu, &bug);
}

bool bug_in_variable(const struct checker *checker, const struct cpu_state *cpu,
		     const struct insn_access *access, struct bug *bug)
{
	static const struct hvsan_variable unnamed;

	if (!checker->has_variables || access->size > MAX_ACCESS || gva_is_user(cpu, access->addr))
		return false;
	for (gva_t at = access->addr; at != access->addr + access->size; at++) {
		*bug = (struct bug){
			.type = type_at(checker, cpu, at),
			.action = access->write ? ACTION_WRITE : ACTION_READ,
			.addr = access->addr,
			.size = access->size,
			.first_bad = at,
			.variable = &unnamed,
		};
		if (bug->type)
			return true;
	}
	return false;
}
