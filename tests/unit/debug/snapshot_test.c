// SPDX-License-Identifier: MIT
#include <stdlib.h>

#include "monitor/report/snapshot.h"
#include "tests/unit/report/sample.h"

static struct snapshot snapshot;

static struct activity *add(enum activity_state state, bool watched)
{
	struct activity *activity = calloc(1, sizeof(*activity));

	activity->state = state;
	activity->in_watched_module = watched;
	snapshot_add(&snapshot, activity);
	return activity;
}

Test(snapshot, watched_modules_come_first)
{
	const struct activity *cpu = add(ACTIVITY_RUNNING, false);
	const struct activity *sleeper = add(ACTIVITY_SLEEPING, false);
	const struct activity *blocked = add(ACTIVITY_BLOCKED, false);
	const struct activity *watched = add(ACTIVITY_SLEEPING, true);

	cr_assert(snapshot.stacks[0] == watched && snapshot.stacks[1] == cpu);
	cr_assert(snapshot.stacks[2] == blocked && snapshot.stacks[3] == sleeper);
	snapshot_free(&snapshot);
}

Test(snapshot, a_crowd_is_counted_and_pushes_out_no_vcpu)
{
	struct text text = { 0 };

	SET(add(ACTIVITY_RUNNING, false)->comm, "a\033b");
	for (int i = 0; i < 100; i++)
		add(ACTIVITY_BLOCKED, true);
	render_snapshot(&text, &snapshot, 0);
	assert_has(text_str(&text), "CPU 0 is running task a\\x1bb/0:\n");
	assert_has(text_str(&text), "37 more tasks are not shown");
	text_free(&text);
	snapshot_free(&snapshot);
}
