// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <linux/sched/task_stack.h>

#include "core/mm/pte.h"
#include "core/report/verdict.h"
#include "guest_shadow/shared_pages.h"
#include "heap/lookup.h"
#include "imports/reach.h"
#include "instrument/checks.h"

bool reach_covers_heap __read_mostly;

static const struct slot *live_slot_of(const void *start)
{
	const struct slot *slot =
		!reach_covers_heap || object_is_on_stack(start) ? NULL : slot_of(start);

	return slot && slot->state == SLOT_LIVE ? slot : NULL;
}

/* At a hot site, a closed page opens at its first trap, and the rest of a call would go unseen. */
static bool is_open_once_read(const u8 *good)
{
	if (page_is_closed((unsigned long)good))
		READ_ONCE(*good);
	return !page_is_closed((unsigned long)good);
}

static bool find_object(struct reach *reach, const void *start, size_t most)
{
	const struct slot *slot = live_slot_of(start);
	unsigned long from = (unsigned long)start, guard;

	if (!slot)
		return false;
	guard = PAGE_ALIGN((unsigned long)slot->object + slot->size);
	*reach = (struct reach){ start, slot_room(slot, start), guard - from };
	if (most <= reach->room || from >= guard)
		return false;
	if (!reach->room)
		return !page_is_closed(from);
	return is_open_once_read(start) && is_open_once_read(start + reach->room - 1);
}

/* A string with no bound is followed for a page. */
static size_t followed(size_t most)
{
	return most > INT_MAX ? PAGE_SIZE : most;
}

static bool find_pool_object(struct reach *reach, const void *start, size_t most)
{
	unsigned long from = (unsigned long)untagged(start);

	if (!READ_ONCE(nr_shared_pages) || checks_are_disabled())
		return false;
	*reach = (struct reach){ start, shared_pages_room(from, followed(most)), INT_MAX };
	return reach->room < followed(most) && !page_is_closed(from + reach->room);
}

static bool find_variable(struct reach *reach, const void *start, size_t most)
{
	size_t size = followed(most);

	*reach = (struct reach){ start, variable_room(start, size), INT_MAX, true };
	return reach->room < size;
}

bool reach_find(struct reach *reach, const void *start, size_t most)
{
	return find_pool_object(reach, start, most) || find_object(reach, start, most) ||
	       (variables_have_redzones() && find_variable(reach, start, most));
}

size_t reach_cut_at_variable(const void *start, size_t size, u8 flags)
{
	return variables_have_redzones() ? variable_allows(start, size, flags) : size;
}

bool reach_check(const struct reach *reach, const void *function, size_t size, u8 flags)
{
	const struct origin origin = { .function = (unsigned long)function };

	if (size <= reach->room || size > reach->open)
		return false;
	if (reach->is_variable)
		return reach_cut_at_variable(reach->start, size, flags) < size;
	return !judge(&origin, HVSAN_EV_ACCESS, reach->start, size, flags);
}

bool reach_check_slot(const struct origin *origin, const struct slot *slot, const void *start,
		      size_t size, u8 flags)
{
	unsigned long from = (unsigned long)untagged(start), bad = from + slot_room(slot, start);
	const struct layout layout = slot_layout(slot);

	if (mode->will_trap(&layout, slot->state != SLOT_LIVE, bad, from + size))
		return false;
	if (page_is_closed(bad))
		flags |= HVSAN_WILL_TRAP;
	return !judge(origin, HVSAN_EV_ACCESS, start, size, flags);
}

bool reach_check_heap(const void *function, const void *start, size_t size, u8 flags)
{
	const struct origin origin = { .function = (unsigned long)function };
	const struct slot *slot;
	struct reach reach;

	if (find_pool_object(&reach, start, size))
		return reach_check(&reach, function, size, flags);
	slot = live_slot_of(start);
	return slot && size > slot_room(slot, start) &&
	       reach_check_slot(&origin, slot, start, size, flags);
}
