// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Memory tags for vmalloc(). They belong to the physical page, which may be mapped elsewhere too
 * and outlive the area. So guards and freed areas are closed as in any mode, and tags forbid only
 * the rest of the last page, for as long as nobody else can reach it.
 */
#include "alloc/alloc.h"

static unsigned long tail_size(const struct slot *slot)
{
	return tags_on() && slot->slack_is_ours ? PAGE_ALIGN(slot->size) - slot->size : 0;
}

void area_forbid_tail(const struct slot *slot)
{
	if (tail_size(slot))
		tags_forbid(slot->object + slot->size, tail_size(slot));
}

void area_allow_tail(const struct slot *slot)
{
	if (tail_size(slot))
		tags_allow(slot->object + slot->size, tail_size(slot));
}

void area_give_up_slack(struct slot *slot)
{
	area_allow_tail(slot);
	slot->slack_is_ours = false;
}

/* The tags of a read-only page could never be changed back. */
static unsigned long handle_protect(struct call *call)
{
	struct slot *slot = vmalloc_slot_of(call_pointer(call));

	if (slot)
		area_give_up_slack(slot);
	return call_through(call);
}

static struct hook protect_hook = {
	{ "set_memory_ro" },
	.handle = handle_protect,
	.pointer_arg = 1,
};

int vmalloc_tags_init(void)
{
	return tags_on() ? hooks_add(&protect_hook, 1) : 0;
}
