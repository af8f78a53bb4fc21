// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The agent's end of <hvsan.h>. */
#include <linux/sched/task_stack.h>

#include "core/unchecked.h"
#include "heap/pools.h"
#include "imports/pools.h"
#include "watch/watch.h"

static const u8 event_kinds[] = {
	[HVSAN_HOOK_POOL_REGISTER] = HVSAN_EV_POOL_ADD,
	[HVSAN_HOOK_POOL_UNREGISTER] = HVSAN_EV_POOL_REMOVE,
	[HVSAN_HOOK_POOL_ALLOC] = HVSAN_EV_POOL_ALLOC,
	[HVSAN_HOOK_POOL_FREE] = HVSAN_EV_POOL_FREE,
	[HVSAN_HOOK_POISON] = HVSAN_EV_POISON,
	[HVSAN_HOOK_UNPOISON] = HVSAN_EV_UNPOISON,
	[HVSAN_HOOK_POISON_FREED] = HVSAN_EV_POISON_FREED,
};

bool pool_hook(enum hvsan_hook_op op, const void *start, size_t size, const char *name)
{
	struct hvsan_event event;

	if (op == HVSAN_HOOK_DISABLE || op == HVSAN_HOOK_ENABLE) {
		if (op == HVSAN_HOOK_DISABLE)
			checks_disable_current();
		else
			checks_enable_current();
		return true;
	}
	/* A newer header may ask for more than this agent knows. A stack cannot be closed. */
	if (op >= ARRAY_SIZE(event_kinds) || !event_kinds[op] || object_is_on_stack(start))
		return true;

	event_init(&event, event_kinds[op], start, size);
	watch_by_caller(&event);
	if (!pool_can_be_open(start, size))
		event.flags = HVSAN_EXACT | HVSAN_NO_BUDGET;
	if (name) {
		event_set_name(&event, name);
		event.trace = 0; /* the string may change */
	}
	return pool_event(&event);
}
