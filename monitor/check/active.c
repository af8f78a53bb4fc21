// SPDX-License-Identifier: MIT
#include "monitor/check/active.h"

#include <errno.h>

#define TERMINATE(string) ((string)[sizeof(string) - 1] = '\0')

static int report(struct checker *checker, unsigned int vcpu, const struct cpu_state *cpu,
		  const struct bug *bug)
{
	if (!checker->params->enabled || checks_are_off(checker, vcpu, cpu))
		return HVSAN_FINE;
	return report_bug(checker->reporter, vcpu, bug);
}

int judge_active(struct checker *checker, unsigned int vcpu, const struct cpu_state *cpu,
		 struct hvsan_active_call *call, struct error *err)
{
	bool unloads = call->module[0];
	gva_t address = gva_untagged(unloads ? call->object : call->now.object.start);
	const struct bug bug = {
		.type = unloads ? TYPE_UNLOAD_WHILE_ACTIVE : TYPE_FREE_WHILE_ACTIVE,
		.source = unloads ? SOURCE_UNLOAD : SOURCE_CPU,
		.action = ACTION_FREE,
		.addr = address,
		.first_bad = address,
		.event = &call->now,
		.active = call,
	};

	TERMINATE(call->kind);
	TERMINATE(call->type);
	TERMINATE(call->name);
	TERMINATE(call->module);
	if (!call->kind[0] || call->state >= HVSAN_NR_ACTIVE_STATES ||
	    call->began.nr_frames > HVSAN_MAX_FRAMES || call->now.nr_frames > HVSAN_MAX_FRAMES)
		return fail(err, -EPROTO,
			    "the guest's agent is corrupt: what it calls active makes no sense");
	return report(checker, vcpu, cpu, &bug);
}

int judge_sleep(struct checker *checker, unsigned int vcpu, const struct cpu_state *cpu,
		const struct hvsan_sleep_call *call, struct error *err)
{
	const struct bug bug = {
		.type = TYPE_SLEEP_IN_ATOMIC,
		.source = SOURCE_SLEEP,
		.event = &call->event,
		.atomic_reasons = call->reasons,
	};

	if (!call->reasons || call->reasons >= BIT(HVSAN_NR_ATOMIC_REASONS) ||
	    call->event.nr_frames > HVSAN_MAX_FRAMES)
		return fail(err, -EPROTO,
			    "the guest's agent is corrupt: its atomic context makes no sense");
	return report(checker, vcpu, cpu, &bug);
}
