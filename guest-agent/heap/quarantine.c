// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The agent's end of the quarantine. */
#include "active/records.h"
#include "core/events.h"
#include "core/lock.h"
#include "dma/mappings.h"
#include "guest_shadow/bounds.h"
#include "heap/quarantine.h"
#include "modes/mode.h"
#include "watch/watch.h"

static DEFINE_QUICK_LOCK(release_lock);
static atomic_t holds;
bool quarantine_is_frozen __read_mostly;

/* A holder may free pages, which under PREEMPT_RT takes a lock that sleeps. */
void quarantine_hold(void)
{
	if (!IS_ENABLED(CONFIG_PREEMPT_RT))
		preempt_disable();
	atomic_inc_return(&holds);
}

void quarantine_resume(void)
{
	atomic_dec_return(&holds);
	if (!IS_ENABLED(CONFIG_PREEMPT_RT))
		preempt_enable();
}

/*
 * The monitor may release the span as soon as it has the event. Without the hold, another CPU could
 * take it and hand it out again before this one has poisoned it.
 */
void quarantine_put(const struct hvsan_event *event, bool foreign)
{
	bool can_wait = mode->poison_soon && foreign && config_has(HVSAN_STACKTRACE) &&
			!watch_has_caller(event);

	quarantine_hold();
	event_post(event);
	(can_wait ? mode->poison_soon : mode->poison)((void *)event->span.start, event->span.size);
	quarantine_resume();
}

bool quarantine_take(struct hvsan_range *span)
{
	unsigned long flags;
	bool taken;
	u32 tail;

	if (in_nmi() || READ_ONCE(shared->release_tail) == READ_ONCE(shared->release_head) ||
	    READ_ONCE(quarantine_is_frozen))
		return false;

	flags = quick_lock(&release_lock);
	tail = shared->release_tail;
	taken = tail != smp_load_acquire(&shared->release_head) && !atomic_read_acquire(&holds);
	if (taken) {
		*span = shared->releases[tail % HVSAN_RING_RELEASES];
		smp_store_release(&shared->release_tail, tail + 1);
	}
	quick_unlock(&release_lock, flags);
	return taken;
}

void quarantine_trim(unsigned long bytes, bool of_arena)
{
	if (of_arena || quarantine_bytes())
		hypercall_range(HVSAN_OP_TRIM, of_arena, bytes);
}

void span_forget(const void *base, unsigned long size)
{
	struct hvsan_event event;

	active_forget(base, size);
	dma_forget(base, size);
	mode->restore(base, size);
	bounds_clear(base, size);
	event_init(&event, HVSAN_EV_FORGET, base, size);
	event_post(&event);
}
