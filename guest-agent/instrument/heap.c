// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Heap objects in the view. The monitor hears of an allocation only at the next exit, so the agent
 * writes this part itself, from the events that it posts.
 *
 * Only slack is poisoned. Guards and freed objects are closed and trap whatever the view says, so
 * a free changes nothing here.
 */
#include "alloc/alloc.h"
#include "instrument/view.h"

/* Any value that is no variable's would do: a report shows the monitor's shadow. */
#define SLACK_POISON 0xfc

/* If there is no memory for it, the object is as well checked as in any other module. */
static bool populate_at(unsigned long address)
{
	return view_populate(address, 1, false, spare_gfp((__force gfp_t)0)) > 0;
}

static void draw_object(unsigned long start, unsigned long size)
{
	unsigned long first = start & PAGE_MASK, end = start + size;
	bool changed = false;

	if (start != first)
		changed |= populate_at(start);
	if (!PAGE_ALIGNED(end))
		changed |= populate_at(end);
	view_fill(first, start - first, SLACK_POISON);
	view_set_object(start, size, PAGE_ALIGN(end), SLACK_POISON);
	if (changed) {
		preempt_disable();
		tlb_flush_everywhere();
		preempt_enable();
	}
}

void heap_view_follow(const struct hvsan_event *event)
{
	/* Tags check every access to the heap, and would report it a second time. */
	if (config_has(HVSAN_HW_TAGS | HVSAN_SW_TAGS))
		return;
	smp_rmb(); /* the tables were there before view_exists */
	if (event->kind == HVSAN_EV_FORGET)
		view_fill(event->span.start, event->span.size, 0);
	else if ((event->kind == HVSAN_EV_ALLOC || event->kind == HVSAN_EV_RESIZE) &&
		 event->memory != HVSAN_MEM_PAGES)
		draw_object(event->object.start, event->object.size);
}
