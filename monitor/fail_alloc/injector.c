// SPDX-License-Identifier: MIT
#include "monitor/fail_alloc/injector.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "monitor/heap/site.h"

bool injector_may_fail(struct injector *injector, const struct hvsan_event *event)
{
	const struct sweep_config *config = injector->config;
	struct tracks *tracks = injector->tracks;
	struct failed_allocation *failed = &injector->reporter->last_failed;
	struct site site;
	uint32_t stack;

	if (!config->sweep || event->nr_frames > HVSAN_MAX_FRAMES || event->memo >= HVSAN_MEMOS)
		return false;
	stack = tracks_save_stack(tracks, event);
	if (!site_find(&site, tracks->symbols, injector->watches, tracks_stack(tracks, stack)) ||
	    !sweep_picks(config->sweep, site.name))
		return false;
	memcpy(failed->site, site.name, sizeof(failed->site));
	failed->stack = stack;
	config->on_failure(config->context, site.name);
	return true;
}

bool injector_end_round(struct injector *injector, uint64_t status, bool modules_unloaded)
{
	const struct sweep_config *config = injector->config;
	bool again;

	if (!config->sweep || !config->sweep->in_round)
		return false;
	again = sweep_end_round(config->sweep, status,
				modules_unloaded && !report_has_met_a_bug(injector->reporter));
	config->on_round_end(config->context);
	return again;
}

/* The snapshot has those in watched modules first. A task that sleeps has made no crash. */
static const struct activity *activity_at_fault(const struct snapshot *snapshot, bool crashed)
{
	for (unsigned int i = 0; i < snapshot->nr_stacks; i++) {
		const struct activity *activity = snapshot->stacks[i];

		if (activity->trace.nr_frames && (!crashed || activity->state == ACTIVITY_RUNNING))
			return activity;
	}
	return NULL;
}

static void blame(struct finding *finding, const struct activity *activity)
{
	const struct trace *trace = &activity->trace;
	unsigned int culprit = 0;

	while (culprit < trace->nr_frames && !trace->frames[culprit].module[0])
		culprit++;
	finding->trace = *trace;
	if (culprit < trace->nr_frames)
		finding->culprit = trace->frames[culprit];
	memcpy(finding->task.comm, activity->comm, sizeof(finding->task.comm));
	finding->task.pid = activity->pid;
	finding->task.cpu = activity->cpu;
}

void injector_report_death(struct injector *injector, bool crashed, const char *text,
			   const struct snapshot *snapshot)
{
	const struct activity *activity = activity_at_fault(snapshot, crashed);
	struct draft *draft =
		report_has_met_a_bug(injector->reporter) ? NULL : calloc(1, sizeof(*draft));
	struct finding *finding;

	if (!draft)
		return;
	finding = &draft->finding;
	finding->source = SOURCE_KERNEL;
	finding_set_type(finding, crashed ? TYPE_CRASH : TYPE_HANG);
	snprintf(finding->guest_text, sizeof(finding->guest_text), "%s", text);
	if (activity)
		blame(finding, activity);
	report_draft(injector->reporter, draft);
}
