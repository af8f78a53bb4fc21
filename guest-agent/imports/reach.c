// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <linux/sched/task_stack.h>

#include "core/mm/pte.h"
#include "core/report/verdict.h"
#include "heap/lookup.h"
#include "imports/reach.h"

bool reach_find(struct reach *reach, const void *start, size_t most)
{
	const struct slot *slot = object_is_on_stack(start) ? NULL : slot_of(start);
	unsigned long from = (unsigned long)start, guard;

	if (!slot || slot->state != SLOT_LIVE)
		return false;
	guard = PAGE_ALIGN((unsigned long)slot->object + slot->size);
	*reach = (struct reach){ start, slot_room(slot, start), guard - from };
	return most > reach->room && from < guard && !page_is_closed(from) &&
	       (!reach->room || !page_is_closed(guard - 1));
}

bool reach_check(const struct reach *reach, const void *function, size_t size, u8 flags)
{
	const struct origin origin = { .function = (unsigned long)function };

	return size > reach->room && size <= reach->open &&
	       !judge(&origin, HVSAN_EV_ACCESS, reach->start, size, flags);
}

bool reach_check_range(const void *function, const void *start, size_t size, u8 flags)
{
	struct reach reach;

	return reach_find(&reach, start, size) && reach_check(&reach, function, size, flags);
}
