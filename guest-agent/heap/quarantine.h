/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Memory's way into the quarantine, which the monitor keeps, and back out of it. */
#ifndef HVSAN_HEAP_QUARANTINE_H
#define HVSAN_HEAP_QUARANTINE_H

#include <linux/mm.h>

#include "core/hypercall.h"

/* While this is set, no freed memory is used again: none leaves the quarantine, or skips it. */
extern bool quarantine_is_frozen;

/*
 * Post @event, which frees its span, and poison the span. If the object is @foreign, and so is the
 * code that frees it, other CPUs are not made to wait for that.
 */
void quarantine_put(const struct hvsan_event *event, bool foreign);
/* The next span that the monitor has released, if there is one. It is still poisoned. */
bool quarantine_take(struct hvsan_range *span);
/* Between these two, quarantine_take() gives nothing, on any CPU. The caller is not preempted. */
void quarantine_hold(void);
void quarantine_resume(void);

/* Have the monitor release about @bytes: of the arena, or of the guest's own memory. */
void quarantine_trim(unsigned long bytes, bool of_arena);

/* Of the guest's own memory. */
static inline unsigned long quarantine_bytes(void)
{
	return READ_ONCE(shared->quarantined_bytes);
}

/* The kernel can have these pages back at any time, so to user space they count as available. */
static inline void quarantine_count_pages(const struct page *page, long change)
{
	mod_node_page_state(page_pgdat(page), NR_KERNEL_MISC_RECLAIMABLE, change);
}

/* Unpoison whole pages and have the monitor forget them: they are the kernel's again. */
void span_forget(const void *base, unsigned long size);

#endif
