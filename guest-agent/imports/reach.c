// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <linux/sched/task_stack.h>

#include "core/mm/pte.h"
#include "core/report/verdict.h"
#include "guest_shadow/shared_pages.h"
#include "heap/lookup.h"
#include "imports/reach.h"
#include "instrument/checks.h"

bool reach_covers_heap __read_mostly;

static bool find_object(struct reach *reach, const void *start, size_t most)
{
	const struct slot *slot =
		!reach_covers_heap || object_is_on_stack(start) ? NULL : slot_of(start);
	unsigned long from = (unsigned long)start, guard;

	if (!slot || slot->state != SLOT_LIVE)
		return false;
	guard = PAGE_ALIGN((unsigned long)slot->object + slot->size);
	*reach = (struct reach){ start, slot_room(slot, start), guard - from };
	return most > reach->room && from < guard && !page_is_closed(from) &&
	       (!reach->room || !page_is_closed(guard - 1));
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

bool reach_check_heap(const void *function, const void *start, size_t size, u8 flags)
{
	struct reach reach;

	return (find_pool_object(&reach, start, size) || find_object(&reach, start, size)) &&
	       reach_check(&reach, function, size, flags);
}
