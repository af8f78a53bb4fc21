// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Noting who queued a callback on an object: a free stack often starts at a worker thread. */
#include "alloc/alloc.h"

static bool wants_callback(const struct call *call)
{
	return heap_slot_of(call_pointer(call));
}

static unsigned long handle_callback(struct call *call)
{
	struct hvsan_event event;

	event_init(&event, HVSAN_EV_WORK, call_pointer(call), 0);
	event_trace(&event, call);
	event_post(&event);
	return call_through(call);
}

#define CALLBACK(name, position)                                                          \
	{                                                                                 \
		{ name }, .optional = true, .wants = wants_callback, .needs = NEEDS_MARK, \
			  .handle = handle_callback, .pointer_arg = (position)            \
	}

static struct hook hooks[] = {
	CALLBACK("call_rcu", 1),
	CALLBACK("kvfree_call_rcu", 1),
	CALLBACK("__queue_work", 3),
	CALLBACK("task_work_add", 2),
	CALLBACK("add_timer", 1),
	CALLBACK("add_timer_on", 1),
	CALLBACK("add_timer_global", 1),
	CALLBACK("mod_timer", 1),
	CALLBACK("hrtimer_start_range_ns", 1),
};

int work_init(void)
{
	return config_has(HVSAN_STACKTRACE) ? hooks_add(hooks, ARRAY_SIZE(hooks)) : 0;
}
