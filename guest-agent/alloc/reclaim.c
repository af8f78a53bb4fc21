// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Memory's way into the quarantine, which the monitor keeps, and back out of it. */
#include "alloc/alloc.h"

/* Above one, so that frees alone work off a backlog. */
#define RECLAIM_BATCH 4

static DEFINE_RAW_SPINLOCK(release_lock);

/*
 * The monitor may release a span as soon as it has the event, and its next user must not have it
 * closed under its feet. So no release is taken while a span is between the two steps.
 */
static atomic_t retiring;

void hold_releases(void)
{
	preempt_disable();
	atomic_inc_return(&retiring);
}

void allow_releases(void)
{
	atomic_dec_return(&retiring);
	preempt_enable();
}

void span_retire(const struct hvsan_event *event)
{
	const void *base = (void *)event->span.start;

	hold_releases();
	event_post(event);
	if (is_tagged(base))
		tags_forbid(base, event->span.size);
	else
		range_close(base, event->span.size);
	allow_releases();
}

void span_forget(const void *base, unsigned long size)
{
	range_open(base, size);
	if (is_tagged(base))
		tags_allow(base, size);
	event_post_plain(HVSAN_EV_FORGET, base, size);
}

static bool take_release(struct hvsan_range *span)
{
	unsigned long flags;
	bool taken;
	u32 tail;

	if (in_nmi() || READ_ONCE(shared->release_tail) == READ_ONCE(shared->release_head))
		return false;

	raw_spin_lock_irqsave(&release_lock, flags);
	tail = shared->release_tail;
	taken = tail != smp_load_acquire(&shared->release_head) && !atomic_read_acquire(&retiring);
	if (taken) {
		*span = shared->releases[tail % HVSAN_RING_RELEASES];
		smp_store_release(&shared->release_tail, tail + 1);
	}
	raw_spin_unlock_irqrestore(&release_lock, flags);
	return taken;
}

static void release(void *base, unsigned long size)
{
	struct slot *slot = slot_of(base);

	if (!slot) {
		pages_release(base, size);
	} else if (slot->memory == HVSAN_MEM_SLAB) {
		arena_recycle(slot);
	} else if (slot->memory == HVSAN_MEM_LARGE) {
		heap_forget_large(slot);
		kfree(base);
	} else {
		vmalloc_release(slot);
	}
}

static void reclaim(unsigned int most)
{
	struct hvsan_range span;

	while (most-- && take_release(&span))
		release((void *)span.start, span.size);
}

void reclaim_some(void)
{
	reclaim(RECLAIM_BATCH);
}

void reclaim_bytes(unsigned long bytes)
{
	if (READ_ONCE(shared->quarantined_bytes))
		hypercall_range(HVSAN_OP_TRIM, 0, bytes);
	reclaim(HVSAN_RING_RELEASES);
}

static unsigned long count_pages(struct shrinker *shrinker, struct shrink_control *control)
{
	/* Only real pressure counts. Tests drop the caches to provoke bugs, not to hide them. */
	if (!(current->flags & PF_MEMALLOC))
		return 0;
	return PHYS_PFN(READ_ONCE(shared->quarantined_bytes)) + arena_idle_pages();
}

static unsigned long scan_pages(struct shrinker *shrinker, struct shrink_control *control)
{
	unsigned long before = count_pages(shrinker, control), after;

	if (arena_idle_pages() < control->nr_to_scan)
		reclaim_bytes(PFN_PHYS(control->nr_to_scan));
	arena_shrink(control->nr_to_scan);
	after = count_pages(shrinker, control);
	return before > after ? before - after : SHRINK_STOP;
}

int reclaim_init(void)
{
	return add_shrinker(count_pages, scan_pages);
}
