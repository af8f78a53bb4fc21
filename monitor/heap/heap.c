// SPDX-License-Identifier: MIT
#include "monitor/heap/heap.h"

#include <errno.h>

static const enum object_kind kinds[HVSAN_NR_MEMORIES] = {
	[HVSAN_MEM_SLAB] = OBJECT_SLAB,
	[HVSAN_MEM_LARGE] = OBJECT_LARGE,
	[HVSAN_MEM_PAGES] = OBJECT_PAGES,
	[HVSAN_MEM_VMALLOC] = OBJECT_VMALLOC,
};

static inline bool span_is_sane(const struct heap *heap, const struct hvsan_event *event)
{
	const struct hvsan_range *span = &event->span;

	return span->size &&
	       (span->size <= MIB || span->size <= 2 * ram_size(heap->machine->ram)) &&
	       span->start + span->size > span->start &&
	       (span->start | span->size) % GUEST_PAGE_SIZE == 0;
}

static inline bool object_is_sane(const struct heap *heap, const struct hvsan_event *event)
{
	uint64_t offset = gva_untagged(event->object.start) - event->span.start;

	return (span_is_sane(heap, event) ||
		cells_is_cell(&heap->shadow->cells, event->span.start, event->span.size)) &&
	       offset % SHADOW_GRANULE == 0 && offset < event->span.size && event->object.size &&
	       event->object.size <= event->span.size - offset;
}

static void place(struct object *object, const struct hvsan_event *event)
{
	object->start = gva_untagged(event->object.start);
	object->size = event->object.size;
	object->span_start = event->span.start;
	object->span_pages = event->span.size / GUEST_PAGE_SIZE;
	if ((event->span.start | event->span.size) % GUEST_PAGE_SIZE)
		object->cell_size = event->span.size;
}

static bool is_foreign(const struct hvsan_event *event)
{
	return event->site >= HVSAN_SITES;
}

static bool is_in_arena(const struct heap *heap, gva_t address)
{
	return ram_in_arena(heap->machine->ram, GPA(address - heap->agent->hello.direct_map));
}

int heap_alloc(struct heap *heap, const struct hvsan_event *event)
{
	struct object object = {
		.kind = kinds[event->memory],
		.site = event->site,
		.exact = ((event->flags & HVSAN_EXACT) && !is_foreign(event)) ||
			 (event->flags & HVSAN_NO_BUDGET),
		.stays_exact = event->flags & HVSAN_NO_BUDGET,
		.foreign = is_foreign(event),
		.in_arena = is_in_arena(heap, event->span.start),
		.tagged = heap->mode->cpu_checks && heap->mode->cpu_checks(event->memory),
		.has_pointer_tag = gva_untagged(event->object.start) != event->object.start,
		.pointer_tag = gva_tag(event->object.start),
		.sampled = event->flags & HVSAN_SAMPLED,
		.cache_size = event->cache_size,
	};

	if (!object_is_sane(heap, event))
		return -EPROTO;
	place(&object, event);
	object.cache_name = tracks_save_name(heap->tracks, event);
	if (!(event->flags & HVSAN_NO_HISTORY))
		object.alloc = track_event(heap->tracks, event);
	if (!shadow_insert(heap->shadow, &object))
		return -ENOMEM;

	if (event->flags & HVSAN_UNGUARDED)
		heap->counts->without_guard++;
	if (object.tagged || object.has_pointer_tag)
		heap->counts->tagged++;
	else if (object.exact)
		heap->counts->exact++;
	else
		heap->counts->guarded++;
	return 0;
}

/* The object that an event is about. Part of a block of pages becomes an object of its own. */
static int find_object(struct heap *heap, const struct hvsan_event *event, struct object **found)
{
	struct object *object = shadow_object_at(heap->shadow, gva_untagged(event->object.start));
	struct object part;

	if (!object || object->in_place || !object_is_sane(heap, event))
		return -EPROTO;
	*found = object;
	if (object->span_start == event->span.start && object_span(object) == event->span.size)
		return 0;
	if (object->kind != OBJECT_PAGES || object->cell_size)
		return -EPROTO;
	part = *object;
	place(&part, event);
	*found = shadow_insert(heap->shadow, &part);
	return *found ? 0 : -ENOMEM;
}

int heap_resize(struct heap *heap, const struct hvsan_event *event)
{
	struct object *object;
	int error = find_object(heap, event, &object);

	if (error)
		return error;
	quarantine_remove(quarantine_of(heap->shadow->quarantines, object), object);
	place(object, event);
	object->state = OBJECT_LIVE;
	object->exact = ((event->flags & HVSAN_EXACT) && !object->foreign) || object->stays_exact;
	object->slack_reported = false;
	object->free = (struct track){ 0 };
	if (event->nr_frames)
		object->alloc = track_event(heap->tracks, event);
	return 0;
}

static void mark_freed(struct heap *heap, struct object *object, bool quarantine)
{
	object->state = OBJECT_FREED;
	if (object->has_pointer_tag)
		freed_ring_add(&heap->shadow->freed, object);
	pools_remove(&heap->shadow->pools, object->span_start, object_span(object));
	if (quarantine && !object->quarantined)
		quarantine_put(quarantine_of(heap->shadow->quarantines, object), object);
	heap->nr_frees++;
	if (heap->machine->on_free)
		heap->machine->on_free(heap->machine->context, heap->nr_frees);
}

int heap_free(struct heap *heap, const struct hvsan_event *event)
{
	struct object *object;
	int error = find_object(heap, event, &object);

	if (error)
		return error;
	object->free = track_event(heap->tracks, event);
	if (event->flags & HVSAN_AFTER_RCU)
		object->state = OBJECT_DYING;
	else
		mark_freed(heap, object, !(event->flags & HVSAN_NO_QUARANTINE));
	return 0;
}

int heap_expire(struct heap *heap, const struct hvsan_event *event)
{
	struct object *object;
	int error = find_object(heap, event, &object);

	if (!error)
		mark_freed(heap, object, true);
	return error;
}

int heap_forget(struct heap *heap, const struct hvsan_event *event)
{
	if (!span_is_sane(heap, event))
		return -EPROTO;
	shadow_erase(heap->shadow, event->span.start, event->span.size);
	return 0;
}

int heap_add_chunk(struct heap *heap, const struct hvsan_event *event)
{
	return heap_forget(heap, event)
		       ?: cells_add_chunk(&heap->shadow->cells, event->span.start, event->span.size,
					  event->object.start, event->object.size);
}

int heap_note_work(struct heap *heap, const struct hvsan_event *event)
{
	struct object *object = shadow_object_at(heap->shadow, gva_untagged(event->object.start));

	if (object) {
		object->work[1] = object->work[0];
		object->work[0] = tracks_save_stack(heap->tracks, event);
	}
	return 0;
}

int heap_free_in_place(struct heap *heap, const struct hvsan_event *event)
{
	const struct object object = {
		.start = event->object.start,
		.size = event->object.size,
		.cache_size = event->object.size,
		.cache_name = tracks_save_name(heap->tracks, event),
		.kind = OBJECT_SLAB,
		.state = OBJECT_FREED,
		.site = event->site,
		.exact = (event->flags & HVSAN_EXACT) && !is_foreign(event),
		.foreign = true,
		.tagged = heap->mode->cpu_checks && heap->mode->cpu_checks(HVSAN_MEM_SLAB),
		.free = track_event(heap->tracks, event),
	};

	return in_place_add(&heap->shadow->in_place, &object);
}

int heap_release_in_place(struct heap *heap, const struct hvsan_event *event)
{
	struct object *object = in_place_object_at(&heap->shadow->in_place, event->object.start);

	if (!object)
		return -EPROTO;
	in_place_remove(&heap->shadow->in_place, object);
	return 0;
}

/* False if the site is hot. */
static bool pay(struct heap *heap, uint16_t site, unsigned int budget)
{
	if (heap->site_traps[site] >= budget)
		return false;
	heap->site_traps[site]++;
	return true;
}

static bool pay_for_trap(struct heap *heap, const struct object *object)
{
	return pay(heap, object->site, object->sampled ? SAMPLED_TRAP_BUDGET : TRAP_BUDGET);
}

bool heap_charge_pool(struct heap *heap, uint16_t site)
{
	if (site == POOL_NO_BUDGET || !heap->mode->has_trap_budget || pay(heap, site, TRAP_BUDGET))
		return true;
	heap->agent->shared->sites[site] = HVSAN_SITE_GUARD;
	return false;
}

/*
 * The traps are its neighbours', which nobody asked to watch. So every mode limits them, by the
 * budget of the site that freed it.
 */
static bool charge_in_place(struct heap *heap, gva_t page)
{
	struct object *object = in_place_exact_in_page(&heap->shadow->in_place, page);

	if (object && !pay_for_trap(heap, object))
		object->exact = false;
	return object;
}

void heap_charge_trap(struct heap *heap, gva_t page)
{
	struct object *object = shadow_object_at(heap->shadow, page);
	uint16_t site;

	if (pools_page_traps(&heap->shadow->pools, page, &site)) {
		if (!heap_charge_pool(heap, site))
			pools_end_traps(&heap->shadow->pools, page);
		return;
	}
	if (charge_in_place(heap, page) || !object)
		return;
	if (!heap->mode->has_trap_budget || !object->exact || object->stays_exact ||
	    object->awaits_bad_access || object->state == OBJECT_FREED ||
	    pay_for_trap(heap, object))
		return;
	object->exact = false;
	heap->agent->shared->sites[object->site] = HVSAN_SITE_GUARD;
	if (heap->counts->exact && !object->has_pointer_tag) {
		heap->counts->exact--;
		heap->counts->guarded++;
	}
}
