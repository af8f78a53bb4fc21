// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The life of an object in its slot, whichever allocator it came from. */
#include "alloc/alloc.h"

#define SLACK_BYTE 0xcc
#define SLACK_WORD REPEAT_BYTE(SLACK_BYTE)
#define SLACK_STRIDE 128

struct slot *slot_create(gfp_t gfp)
{
	return kzalloc(sizeof(struct slot), spare_gfp(gfp));
}

void slot_destroy(struct slot *slot)
{
	kfree(slot);
}

struct slot *slot_of(const void *address)
{
	return heap_slot_of(address) ?: vmalloc_slot_of(address);
}

static u8 *slack_start(const struct slot *slot)
{
	return PTR_ALIGN_DOWN(untagged(slot->object), slack_unit(slot));
}

static u8 *object_end(const struct slot *slot)
{
	return untagged(slot->object) + slot->size;
}

static u8 *slack_end(const struct slot *slot)
{
	return PTR_ALIGN(object_end(slot), slack_unit(slot));
}

static void fill_slack(const struct slot *slot)
{
	if (!slot->slack_is_ours)
		return;
	fill_bytes(slack_start(slot), untagged(slot->object), SLACK_BYTE);
	fill_bytes(object_end(slot), slack_end(slot), SLACK_BYTE);
}

static bool stride_is_intact(const unsigned long *words)
{
	unsigned long damage = 0;
	size_t i;

#pragma GCC unroll 16
	for (i = 0; i < SLACK_STRIDE / sizeof(*words); i++)
		damage |= words[i] ^ SLACK_WORD;
	return !damage;
}

/* A closed page needs no look: the monitor has seen every write to it. */
static const u8 *find_damage(const u8 *from, const u8 *to)
{
	if (from == to || page_is_closed((unsigned long)from))
		return NULL;
	/* A shared page may be closed at any moment, and the monitor excuses only our own code. */
	if (tags_on()) {
		while (from < to && READ_ONCE(*from) == SLACK_BYTE)
			from++;
		return from < to ? from : NULL;
	}
	while (from + SLACK_STRIDE <= to && stride_is_intact((const unsigned long *)from))
		from += SLACK_STRIDE;
	return memchr_inv(from, SLACK_BYTE, to - from);
}

static void check_slack(const struct slot *slot, const struct call *call)
{
	const u8 *end = object_end(slot), *damage;

	if (!slot->slack_is_ours)
		return;
	damage = find_damage(end, slack_end(slot))
			 ?: find_damage(slack_start(slot), untagged(slot->object));
	if (damage)
		judge_call(call, HVSAN_EV_SLACK, damage, 1, HVSAN_WRITE);
}

static void describe(const struct slot *slot, struct hvsan_event *event)
{
	event->memory = slot->memory;
	event->object = (struct hvsan_range){ (unsigned long)slot->object, slot->size };
	event->span = (struct hvsan_range){ (unsigned long)slot->base, slot->span };
}

void slot_begin(struct slot *slot, struct hvsan_event *event)
{
	if (pointer_tags_on() && event->kind == HVSAN_EV_ALLOC)
		pointer_tag_assign(slot, event);
	slot->site = event->site;
	slot->state = SLOT_LIVE;
	describe(slot, event);
	event_post(event);
	if (is_tagged(slot->base))
		tags_allow(slot->object, slot->size);
	else
		range_open(untagged(slot->object), slot->size);
}

void slot_zero(const struct slot *slot, unsigned long from)
{
	fill_bytes(untagged(slot->object) + from, object_end(slot), 0);
}

void slot_arm(struct slot *slot, bool exact, bool seen)
{
	unsigned long start = (unsigned long)untagged(slot->object), end = start + slot->size;
	unsigned long page = (unsigned long)slot->base, last = page + slot->span;
	bool was_open = false;

	fill_slack(slot);
	if (is_tagged(slot->base)) {
		tags_forbid(slot->base, start - page);
		tags_forbid((void *)end, last - end);
		return;
	}
	preempt_disable();
	for (; page < last; page += PAGE_SIZE) {
		bool guard = page + PAGE_SIZE <= start || page >= end;
		bool partial = page < start || page + PAGE_SIZE > end;

		if (guard || (exact && partial) || has_pointer_tag(slot->object))
			was_open |= page_close(page);
	}
	if (was_open && seen)
		tlb_flush_others();
	preempt_enable();
}

/* A NULL @call keeps the object's allocation stack. */
static void revive(struct slot *slot, unsigned long size, const struct call *call)
{
	unsigned long old_size = slot->size;
	bool exact = site_is_exact(slot->site);
	struct hvsan_event event;

	event_init(&event, HVSAN_EV_RESIZE, NULL, 0);
	event.site = slot->site;
	event.flags = exact ? HVSAN_EXACT : 0;
	if (call)
		event_history(&event, call);
	slot->size = size;
	slot_begin(slot, &event);
	slot_zero(slot, old_size);
	slot_arm(slot, exact, true);
}

void slot_resize(struct slot *slot, unsigned long size, const struct call *call, bool reallocated)
{
	check_slack(slot, call);
	revive(slot, size, reallocated ? call : NULL);
}

void slot_unpark(struct slot *slot, const struct call *call)
{
	revive(slot, slot->size, call);
}

bool slot_take(struct slot *slot, const void *pointer, enum slot_state state,
	       const struct call *call)
{
	if (slot_offset(slot, pointer) || cmpxchg(&slot->state, SLOT_LIVE, state) != SLOT_LIVE) {
		judge_call(call, HVSAN_EV_BAD_FREE, pointer, 0, 0);
		return false;
	}
	check_slack(slot, call);
	return true;
}

static void expire(struct rcu_head *rcu)
{
	struct slot *slot = container_of(rcu, struct slot, rcu);
	struct hvsan_event event;

	event_init(&event, HVSAN_EV_EXPIRE, NULL, 0);
	describe(slot, &event);
	span_retire(&event);
}

void slot_retire(struct slot *slot, u8 flags, const struct call *call)
{
	struct hvsan_event event;

	event_init(&event, HVSAN_EV_FREE, NULL, 0);
	event.flags = flags;
	describe(slot, &event);
	event_history(&event, call);
	if (flags & HVSAN_AFTER_RCU) {
		event_post(&event);
		call_rcu(&slot->rcu, expire);
	} else {
		span_retire(&event);
	}
}
