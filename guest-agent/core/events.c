// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Telling the monitor what happened. There is one ring for all CPUs, so that its order is the
 * order of events: an object may be allocated on one CPU and freed on another.
 */
#include <linux/hash.h>

#include "core/events.h"
#include "core/lock.h"

static DEFINE_QUICK_LOCK(ring_lock);
static u64 freed_unseen; /* bytes that the quarantine has not heard of yet; under ring_lock */

/* What the monitor has under each memo's number; under ring_lock. */
static struct memo {
	u64 name;
	u32 trace;
} memos[HVSAN_MEMOS];

static __always_inline void copy_head(struct hvsan_event *to, const struct hvsan_event *from)
{
	size_t i;

#pragma GCC unroll 8
	for (i = 0; i < offsetof(struct hvsan_event, name) / sizeof(u64); i++)
		WRITE_ONCE(((u64 *)to)[i], ((const u64 *)from)[i]);
}

void event_copy(struct hvsan_event *to, const struct hvsan_event *from)
{
	unsigned int i;

	copy_head(to, from);
	to->name = 0;
	to->cache[0] = '\0';
	if (from->name)
		strscpy(to->cache, (const char *)from->name, sizeof(to->cache));
	for (i = 0; i < from->nr_frames; i++)
		WRITE_ONCE(to->frames[i], from->frames[i]);
}

/* Hot code makes the same events again and again, and the monitor needs their stacks only once. */
static void copy_to_ring(struct hvsan_event *to, const struct hvsan_event *event)
{
	u32 number = hash_64(event->name + event->trace, ilog2(HVSAN_MEMOS)) ?: 1;
	struct memo *memo = &memos[number];

	if (!event->trace) {
		event_copy(to, event);
		return;
	}
	if (likely(memo->trace == event->trace && memo->name == event->name)) {
		copy_head(to, event);
		to->flags = event->flags | HVSAN_AS_BEFORE;
	} else {
		event_copy(to, event);
		*memo = (struct memo){ event->name, event->trace };
	}
	to->memo = number;
}

enum hvsan_verdict event_send(const struct hvsan_event *event)
{
	struct hvsan_event_call message;

	event_copy(&message.event, event);
	return hypercall(HVSAN_OP_EVENT, &message);
}

void event_post(const struct hvsan_event *event)
{
	unsigned long flags;
	u32 head;

	/* An NMI may have interrupted the holder of the ring's lock. */
	if (in_nmi()) {
		event_send(event);
		return;
	}

	flags = quick_lock(&ring_lock);
	head = shared->event_head;
	copy_to_ring(&shared->events[head % HVSAN_RING_EVENTS], event);
	smp_store_release(&shared->event_head, ++head);

	if (event->kind == HVSAN_EV_FREE)
		freed_unseen += event->span.size;
	if (head - smp_load_acquire(&shared->event_tail) == HVSAN_RING_EVENTS ||
	    freed_unseen > shared->config.quarantine_bytes / 8) {
		hypercall_plain(HVSAN_OP_DRAIN);
		freed_unseen = 0;
	}
	quick_unlock(&ring_lock, flags);
}
