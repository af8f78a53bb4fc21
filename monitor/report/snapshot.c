// SPDX-License-Identifier: MIT
#include "monitor/report/snapshot.h"

#include <inttypes.h>
#include <stdlib.h>

#include "monitor/report/printer.h"

const char *const activity_state_names[NR_ACTIVITY_STATES] = {
	[ACTIVITY_RUNNING] = "running",
	[ACTIVITY_BLOCKED] = "blocked",
	[ACTIVITY_RUNNABLE] = "runnable",
	[ACTIVITY_SLEEPING] = "sleeping",
};

static unsigned int rank(const struct activity *activity)
{
	return activity->state + (activity->in_watched_module ? 0 : NR_ACTIVITY_STATES);
}

/* The one to give up for lack of room: the last, but never a vCPU's. */
static void drop_one(struct snapshot *snapshot)
{
	unsigned int at = snapshot->nr_stacks - 1;

	while (at && snapshot->stacks[at]->state == ACTIVITY_RUNNING)
		at--;
	free(snapshot->stacks[at]);
	for (snapshot->nr_stacks--; at < snapshot->nr_stacks; at++)
		snapshot->stacks[at] = snapshot->stacks[at + 1];
	snapshot->nr_omitted++;
}

void snapshot_add(struct snapshot *snapshot, struct activity *activity)
{
	unsigned int at = snapshot->nr_stacks++;

	for (; at && rank(snapshot->stacks[at - 1]) > rank(activity); at--)
		snapshot->stacks[at] = snapshot->stacks[at - 1];
	snapshot->stacks[at] = activity;
	if (snapshot->nr_stacks > SNAPSHOT_MAX_STACKS)
		drop_one(snapshot);
}

void snapshot_free(struct snapshot *snapshot)
{
	while (snapshot->nr_stacks)
		free(snapshot->stacks[--snapshot->nr_stacks]);
}

static void print_heading(struct printer *printer, const struct activity *activity)
{
	struct text line = { 0 };

	if (activity->state != ACTIVITY_RUNNING) {
		text_printf(&line, "Task %s/%u is %s", activity->comm, activity->pid,
			    activity_state_names[activity->state]);
	} else {
		text_printf(&line, "CPU %u is running", activity->cpu);
		if (activity->comm[0])
			text_printf(&line, " task %s/%u", activity->comm, activity->pid);
		if (activity->in_user_space)
			text_printf(&line, " in user space");
		else if (activity->interrupts_off)
			text_printf(&line, " with interrupts off");
	}
	print_styled(printer, activity->in_watched_module ? STYLE_ALERT : STYLE_HEADING, "%s%s",
		     text_str(&line), activity->in_user_space ? "." : ":");
	text_free(&line);
}

void render_snapshot(struct text *out, const struct snapshot *snapshot, unsigned int flags)
{
	struct printer printer = { .out = out, .flags = flags };

	for (unsigned int i = 0; i < snapshot->nr_stacks; i++) {
		print_heading(&printer, snapshot->stacks[i]);
		if (!snapshot->stacks[i]->in_user_space)
			print_saved_trace(&printer, &snapshot->stacks[i]->trace);
		print_blank(&printer);
	}
	if (snapshot->nr_omitted)
		print_line(&printer, "%" PRIu64 " more tasks are not shown.", snapshot->nr_omitted);
	if (snapshot->why_no_tasks)
		print_line(&printer, "Tasks cannot be listed: %s.", snapshot->why_no_tasks);
}
