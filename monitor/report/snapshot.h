/* SPDX-License-Identifier: MIT */
/* What a guest was doing when it was stopped: the stack of each vCPU, and of tasks that waited. */
#ifndef HVSAN_MONITOR_REPORT_SNAPSHOT_H
#define HVSAN_MONITOR_REPORT_SNAPSHOT_H

#include "arch/unwind.h"
#include "monitor/report/finding.h"
#include "util/text.h"

#define SNAPSHOT_MAX_STACKS 64

/* In the order in which they are listed. */
enum activity_state {
	ACTIVITY_RUNNING,
	ACTIVITY_BLOCKED, /* no signal wakes it: ps shows D */
	ACTIVITY_RUNNABLE,
	ACTIVITY_SLEEPING,
	NR_ACTIVITY_STATES
};

extern const char *const activity_state_names[NR_ACTIVITY_STATES];

struct activity {
	enum activity_state state;
	char comm[17]; /* the guest's; empty if the task is not known */
	uint32_t pid;
	bool in_watched_module;
	struct trace trace;
	struct call_site sites[FINDING_MAX_FRAMES]; /* of its frames */

	/* If it is running: */
	uint32_t cpu;
	bool in_user_space, interrupts_off;
};

/* Starts out zeroed. Those in watched modules come first. */
struct snapshot {
	struct activity *stacks[SNAPSHOT_MAX_STACKS + 1]; /* the spare is for snapshot_add() */
	unsigned int nr_stacks;
	uint64_t nr_omitted;
	const char *why_no_tasks; /* a constant; NULL if tasks are listed */
};

/* Put @activity in its place, which may push the last out. It is the snapshot's to free. */
void snapshot_add(struct snapshot *snapshot, struct activity *activity);
void snapshot_free(struct snapshot *snapshot);

/* @flags is an enum render_flags. */
void render_snapshot(struct text *out, const struct snapshot *snapshot, unsigned int flags);

#endif
