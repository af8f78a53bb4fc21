// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The life of an object in its slot, whichever allocator it came from. */
#include <linux/mm.h>

#include "active/checks.h"
#include "core/mm/arena.h"
#include "core/mm/caches.h"
#include "core/mm/fill.h"
#include "core/report/verdict.h"
#include "dma/mappings.h"
#include "heap/quarantine.h"
#include "heap/slack.h"
#include "heap/slot.h"
#include "guest_shadow/bounds.h"
#include "watch/watch.h"

static DEFINE_RAW_SPINLOCK(spare_lock);
static struct slot *spare_slots; /* under spare_lock */

static void add_spares(struct slot *slots, size_t count)
{
	unsigned long flags;

	raw_spin_lock_irqsave(&spare_lock, flags);
	while (count--) {
		slots[count].next_idle = spare_slots;
		spare_slots = &slots[count];
	}
	raw_spin_unlock_irqrestore(&spare_lock, flags);
}

struct slot *slot_create(gfp_t gfp)
{
	unsigned long flags;
	struct slot *slot;

	raw_spin_lock_irqsave(&spare_lock, flags);
	slot = spare_slots;
	if (slot)
		spare_slots = slot->next_idle;
	raw_spin_unlock_irqrestore(&spare_lock, flags);
	if (slot)
		return memset(slot, 0, sizeof(*slot));

	slot = record_pages_get(0, gfp);
	if (slot)
		add_spares(slot + 1, PAGE_SIZE / sizeof(*slot) - 1);
	return slot;
}

void slot_destroy(struct slot *slot)
{
	add_spares(slot, 1);
}

static void describe(const struct slot *slot, struct hvsan_event *event)
{
	event->memory = slot->memory;
	event->object = (struct hvsan_range){ (unsigned long)slot->object, slot->size };
	event->span = (struct hvsan_range){ (unsigned long)slot->base, slot->span };
}

/* A pointer that is bound for virt_to_phys() cannot have a tag. */
static bool is_for_dma(const struct slot *slot)
{
	return slot->memory == HVSAN_MEM_SLAB && cache_is_for_dma(slot->cache);
}

void slot_unpoison_object(struct slot *slot, struct hvsan_event *event)
{
	if (mode->tag_pointer && event->kind == HVSAN_EV_ALLOC && !is_for_dma(slot))
		slot->object = mode->tag_pointer(slot->object, &slot->last_tag, event);
	slot->site = event->site;
	slot->state = SLOT_LIVE;
	describe(slot, event);
	bounds_set(slot->object, slot->size);
	event_post(event);
	mode->unpoison(untagged(slot->object), slot->size);
}

void slot_poison_redzones(struct slot *slot, bool exact, bool in_other_tlbs)
{
	const struct layout layout = slot_layout(slot);

	slack_fill(&layout, slot->intact_slack);
	slot->intact_slack = (struct slack_range){};
	mode->poison_redzones(&layout, exact, in_other_tlbs);
	WRITE_ONCE(slot->has_pattern, slot->owns_slack);
}

/* Returns whether it is intact. */
static bool check_slack(const struct slot *slot, const struct origin *origin)
{
	const struct layout layout = slot_layout(slot);
	const u8 *damage = slack_find_damage(&layout);

	if (damage)
		judge(origin, HVSAN_EV_SLACK, damage, 1, HVSAN_WRITE);
	return !damage && slot->owns_slack;
}

/* Begin the object again in the same place. Without @origin, it keeps its allocation stack. */
static void renew(struct slot *slot, unsigned long size, bool zero, const struct origin *origin)
{
	u8 *object = untagged(slot->object), *old_end = object + slot->size;
	bool exact = site_is_exact(slot->site);
	struct hvsan_event event;

	event_init(&event, HVSAN_EV_RESIZE, NULL, 0);
	event.site = slot->site;
	event.flags = exact ? HVSAN_EXACT : 0;
	if (origin)
		event_track(&event, origin);
	WRITE_ONCE(slot->has_pattern, false);
	slot->size = size;
	slot_unpoison_object(slot, &event);
	/* New bytes that need no zeroing keep the slack's pattern, and so look uninitialised. */
	if (zero)
		fill_bytes(old_end, object + size, 0);
	slot_poison_redzones(slot, exact, true);
}

static bool leave_slack(struct slot *slot, const struct origin *origin)
{
	const struct layout layout = slot_layout(slot);
	bool is_intact = check_slack(slot, origin);

	if (slot->memory == HVSAN_MEM_VMALLOC && mode->unpoison_area_slack)
		mode->unpoison_area_slack(&layout);
	return is_intact;
}

void slot_resize(struct slot *slot, unsigned long size, const struct origin *origin)
{
	leave_slack(slot, origin);
	renew(slot, size, slot->zeroed, NULL);
}

void slot_realloc(struct slot *slot, unsigned long size, gfp_t gfp, const struct origin *origin)
{
	leave_slack(slot, origin);
	renew(slot, size, slot->zeroed || want_init_on_alloc(gfp), origin);
}

/* Of several callers at once, none may go on to map the slack before it has been cleared. */
void slot_give_up_slack(struct slot *slot, const struct origin *origin)
{
	static DEFINE_RAW_SPINLOCK(lock);
	struct layout layout;
	unsigned long flags;

	raw_spin_lock_irqsave(&lock, flags);
	if (slot->has_pattern) {
		leave_slack(slot, origin);
		layout = slot_layout(slot);
		slot->has_pattern = false;
		slot->owns_slack = false;
		slack_clear(&layout);
	}
	raw_spin_unlock_irqrestore(&lock, flags);
}

void slot_reissue(struct slot *slot, const struct origin *origin)
{
	renew(slot, slot->size, false, origin);
}

bool slot_begin_free(struct slot *slot, const void *pointer, enum slot_state state,
		     const struct origin *origin)
{
	if (slot_offset(slot, pointer) || cmpxchg(&slot->state, SLOT_LIVE, state) != SLOT_LIVE) {
		report_bad_free(origin, pointer);
		return false;
	}
	WRITE_ONCE(slot->has_pattern, false);
	if (leave_slack(slot, origin) && state == SLOT_FREED && slot->memory == HVSAN_MEM_SLAB &&
	    mode->granule == PAGE_SIZE) {
		const struct layout layout = slot_layout(slot);

		slot->intact_slack = slack_before(&layout);
	}
	dma_check_free(origin, slot->object, slot->size);
	return true;
}

static void expire(struct rcu_head *rcu)
{
	struct slot *slot = container_of(rcu, struct slot, rcu);
	struct hvsan_event event;

	/* Until now, a reader could still have stopped what was active. */
	active_check_free(NULL, slot->object, slot->size);
	event_init(&event, HVSAN_EV_EXPIRE, NULL, 0);
	describe(slot, &event);
	quarantine_put(&event, site_is_foreign(slot->site));
}

void slot_finish_free(struct slot *slot, u8 flags, const struct origin *origin)
{
	struct hvsan_event event;

	if (!(flags & HVSAN_AFTER_RCU))
		active_check_free(origin, slot->object, slot->size);
	event_init(&event, HVSAN_EV_FREE, NULL, 0);
	event.flags = flags;
	describe(slot, &event);
	event_track(&event, origin);
	if (flags & HVSAN_AFTER_RCU) {
		event_post(&event);
		call_rcu(&slot->rcu, expire);
	} else {
		quarantine_put(&event, site_is_foreign(slot->site));
	}
}
