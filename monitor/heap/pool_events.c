// SPDX-License-Identifier: MIT
#include "monitor/heap/pool_events.h"

#include <errno.h>
#include <inttypes.h>

/* Bring the guest's page tables into line with the shadow. The agent flushes the TLBs. */
static void sync_pages(struct pool_events *events, const struct cpu_state *cpu,
		       const struct hvsan_event *event, struct hvsan_range range)
{
	uint16_t site = event->flags & HVSAN_NO_BUDGET ? POOL_NO_BUDGET : event->site % HVSAN_SITES;
	gva_t page = ALIGN_DOWN(range.start, GUEST_PAGE_SIZE);

	if (!cpu || !(event->flags & HVSAN_EXACT))
		return;
	heap_charge_pool(events->heap, site);
	for (; page < range.start + range.size; page += GUEST_PAGE_SIZE) {
		bool closed;

		pools_set_traps(&events->shadow->pools, page, site);
		closed = shadow_wants_closed(events->shadow, page);
		if (gva_set_closed(events->ram, cpu, page, closed) && closed)
			queue_gap(events->queue, GAP_POOL,
				  "pool memory at %#" PRIx64
				  " is not mapped by small pages, so it is not checked",
				  page);
	}
}

/* Objects that share a granule cannot be told apart, so their pool is left alone. */
static void give_up_on_pool(struct pool_events *events, const struct cpu_state *cpu,
			    const struct hvsan_event *event)
{
	gva_t address = event->object.start;
	const struct object *region = pools_region_at(&events->shadow->pools, address);

	queue_gap(events->queue, GAP_POOL,
		  "a hook was given %#" PRIx64
		  ", which is not a multiple of 8; that memory is not checked",
		  address);
	if (region) {
		struct hvsan_range range = { region->start, region->size };

		pools_remove(&events->shadow->pools, range.start, range.size);
		sync_pages(events, cpu, event, range);
	}
}

/* @range and the objects that reach into it, whose other bytes a new object turns into redzones. */
static struct hvsan_range with_overlapped(const struct pools *pools, struct hvsan_range range)
{
	const struct object *first = pools_object_at(pools, range.start);
	const struct object *last = pools_object_at(pools, range.start + range.size - 1);
	gva_t start = first ? first->start : range.start;
	gva_t end = last ? last->start + last->size : range.start + range.size;

	return (struct hvsan_range){ start, end - start };
}

static int on_pool_alloc(struct pool_events *events, const struct cpu_state *cpu,
			 const struct hvsan_event *event)
{
	struct pools *pools = &events->shadow->pools;
	struct hvsan_range changed = with_overlapped(pools, event->object);
	struct track track = track_event(events->tracks, event);
	int error = pools_alloc(pools, event->object.start, event->object.size, &track);

	if (!error) {
		events->counts->exact++;
		sync_pages(events, cpu, event, changed);
	}
	if (error != -ENOENT)
		return error;
	events->counts->skipped++;
	queue_warning_once(
		events->queue, &events->warned_unknown,
		"hvsan_pool_alloc() was given memory outside every registered pool; it is not checked");
	return 0;
}

int pool_event_free(struct pool_events *events, const struct cpu_state *cpu,
		    const struct hvsan_event *event)
{
	struct pools *pools = &events->shadow->pools;
	struct track track = track_event(events->tracks, event);
	gva_t start = event->object.start;
	int error;

	if (!pools_region_at(pools, start))
		return 0;
	error = pools_free(pools, start, &track);
	if (!error)
		sync_pages(events, cpu, event,
			   (struct hvsan_range){ start, pools_object_at(pools, start)->size });
	return error;
}

int pool_event_apply(struct pool_events *events, const struct cpu_state *cpu,
		     const struct hvsan_event *event)
{
	struct pools *pools = &events->shadow->pools;
	struct hvsan_range range = event->object;
	int error = 0;

	if (!range.size || range.size > ram_size(events->ram) ||
	    (cpu && gva_is_user(cpu, range.start)) ||
	    range.start + range.size + GUEST_PAGE_SIZE < range.start)
		return 0;
	if (range.start % SHADOW_GRANULE) {
		give_up_on_pool(events, cpu, event);
		return 0;
	}

	switch (event->kind) {
	case HVSAN_EV_POOL_ALLOC:
		return on_pool_alloc(events, cpu, event);
	case HVSAN_EV_POOL_ADD:
		error = pools_add_region(pools, range.start, range.size,
					 tracks_save_name(events->tracks, event));
		break;
	case HVSAN_EV_POOL_REMOVE:
		pools_remove(pools, range.start, range.size);
		break;
	case HVSAN_EV_POISON:
		error = pools_poison(pools, range.start, range.size, SHADOW_SLAB_REDZONE);
		break;
	case HVSAN_EV_POISON_FREED:
		error = pools_poison(pools, range.start, range.size, SHADOW_FREED);
		break;
	default:
		error = pools_unpoison(pools, range.start, range.size);
		break;
	}
	sync_pages(events, cpu, event, range);
	return error;
}
