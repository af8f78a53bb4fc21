// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Watched blocks from the page allocator. */
#include <linux/vmalloc.h>

#include "active/checks.h"
#include "core/mm/charge.h"
#include "dma/mappings.h"
#include "guest_shadow/bounds.h"
#include "heap/quarantine.h"
#include "heap/stores/page_guards.h"
#include "heap/stores/pages.h"
#include "modes/mode.h"
#include "watch/text.h"
#include "watch/watch.h"
#include "watch/wrappers.h"

free_block_fn *free_one_page, *free_any_block;

/* A bit for each page of RAM, which means something while the page has a mark. */
static unsigned long *foreign_pages __read_mostly;

/* As kasan.page_alloc.sample asks. The kernel's traffic does not shift a module's sample. */
static bool is_sampled_out(unsigned int order, bool foreign)
{
	static atomic_t counts[2];

	if (order < shared->config.page_sample_order ||
	    (unsigned int)atomic_fetch_inc(&counts[foreign]) % shared->config.page_sample == 0)
		return false;
	shared->not_sampled++;
	return true;
}

/* A file system reads its metadata in buffers, and a damaged image leads it past their ends. */
static bool is_modules_own(const struct hvsan_event *event)
{
	return !site_is_foreign(event->site) &&
	       once_for_trace(event, is_watched_code(caller_behind_wrappers(event)) ||
					     is_for_buffer_head(event));
}

/* Most movable pages are the page cache and user memory, which belong to no driver. */
bool pages_claim(const struct origin *origin, gfp_t gfp, struct hvsan_event *event)
{
	event_init(event, HVSAN_EV_ALLOC, NULL, 0);
	return watch_claim(origin, false, event) &&
	       (!(gfp & __GFP_MOVABLE) || is_modules_own(event));
}

static void watch_block(struct page *page, unsigned int order, unsigned long guard_size,
			struct hvsan_event *event)
{
	unsigned long i, size = PAGE_SIZE << order;
	void *base = page_address(page);

	for (i = 0; i < BIT(order); i++)
		assign_bit(page_to_pfn(page) + i, foreign_pages, site_is_foreign(event->site));
	event->memory = HVSAN_MEM_PAGES;
	event->object = (struct hvsan_range){ (unsigned long)base, size };
	event->span = (struct hvsan_range){ (unsigned long)base, size + guard_size };
	event_post(event);
	mark_pages(base, size, PAGE_LIVE);
	if (guard_size)
		mode->poison(base + size, guard_size);
}

void pages_adopt(struct page *page, unsigned int order, struct hvsan_event *event)
{
	if (!is_sampled_out(order, site_is_foreign(event->site)))
		watch_block(page, order, 0, event);
}

static void __nocfi free_block(struct page *page, unsigned int order)
{
	(order && free_any_block ? free_any_block : free_one_page)(page, order, 0);
}

struct page *pages_adopt_new(struct page *page, unsigned int order, gfp_t gfp,
			     struct hvsan_event *event)
{
	struct page *guarded = NULL;

	if (is_sampled_out(order, site_is_foreign(event->site)))
		return page;
	if (!mode->has_tags && is_modules_own(event))
		guarded = guarded_block_like(page, order, gfp, is_for_buffer_head(event));
	if (guarded) {
		set_page_count(page, 0);
		free_block(page, order);
	}
	watch_block(guarded ?: page, order, guarded ? PAGE_SIZE : 0, event);
	return guarded ?: page;
}

void pages_trim(void *base, unsigned long size)
{
	unsigned long at, whole = PAGE_SIZE << get_order(size);
	struct hvsan_event event;

	for (at = 0; at < whole; at += PAGE_SIZE) {
		if (page_mark(base + at) != PAGE_LIVE)
			return;
	}
	if (size == whole || test_bit(PHYS_PFN(__pa(base)), foreign_pages))
		return;
	page_guard_drop(base + whole);
	event_init(&event, HVSAN_EV_RESIZE, base, size);
	event.memory = HVSAN_MEM_PAGES;
	event.span.size = whole;
	event_post(&event);
	bounds_set(base, size);
	mode->poison(base + PAGE_ALIGN(size), whole - PAGE_ALIGN(size));
}

bool pages_adopt_at_free(const struct origin *origin, struct page *page, unsigned int order)
{
	struct hvsan_event event;

	/* It may be one that was left out of the sample. */
	if (shared->config.page_sample > 1 && order >= shared->config.page_sample_order)
		return false;
	event_init(&event, HVSAN_EV_ALLOC, NULL, 0);
	if (watch_claim_free(origin, false, &event) != FREED_BY_WATCHED)
		return false;
	/* The page cache comes and goes in bulk, and must not push out the module's own pages. */
	event.site = foreign_site_number(&event);
	event.nr_frames = event.trace = 0;
	event.flags = HVSAN_NO_HISTORY;
	pages_adopt(page, order, &event);
	return true;
}

void pages_free(const struct origin *origin, void *base, unsigned long size, enum page_mark mark)
{
	struct hvsan_event event;

	active_check_free(origin, base, size);
	dma_check_free(origin, base, size);
	page_guard_drop(base + size);
	if (mark == PAGE_FREED) {
		pages_uncharge(virt_to_page(base), get_order(size));
		quarantine_count_pages(virt_to_page(base), PHYS_PFN(size));
	}
	mark_pages(base, size, mark);
	event_init(&event, HVSAN_EV_FREE, base, size);
	event.memory = HVSAN_MEM_PAGES;
	event.flags = mark == PAGE_IN_RESERVE ? HVSAN_NO_QUARANTINE : 0;
	event_track(&event, origin);
	quarantine_put(&event, test_bit(PHYS_PFN(__pa(base)), foreign_pages));
}

void pages_reissue(const struct origin *origin, void *base, unsigned long size)
{
	struct hvsan_event event;

	event_init(&event, HVSAN_EV_RESIZE, base, size);
	event.memory = HVSAN_MEM_PAGES;
	event_track(&event, origin);
	event_post(&event);
	mark_pages(base, size, PAGE_LIVE);
	mode->restore(base, size);
}

void pages_forget(void *base, unsigned long size)
{
	page_guard_drop(base + size);
	mark_pages(base, size, 0);
	span_forget(base, size);
}

void pages_release(void *base, unsigned long size)
{
	quarantine_count_pages(virt_to_page(base), -PHYS_PFN(size));
	pages_forget(base, size);
	free_block(virt_to_page(base), get_order(size));
}

int pages_init(void)
{
	foreign_pages = vzalloc(BITS_TO_LONGS(PHYS_PFN(direct_map_size)) * sizeof(long));
	return foreign_pages ? 0 : out_of_memory();
}
