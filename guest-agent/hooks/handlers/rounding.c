// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Handlers for the functions that ask another allocator for more than they were asked for. The
 * object is cut back to end where their caller's bytes do.
 */
#include "guest_shadow/bounds.h"
#include "heap/lookup.h"
#include "heap/quarantine.h"
#include "heap/stores/pages.h"
#include "hooks/handlers/handlers.h"

/* devres puts its own record first, and rounds the whole up to the cache's size. */
static unsigned long handle_managed(struct request *request)
{
	struct slot *old = kmalloc_slot_of(request->pointer), *new;
	void *start;

	/* devm_krealloc() copies all that ksize() allows. */
	if (old && slot_room(old, request->pointer) && old->size < old->capacity)
		slot_resize(old, old->capacity, &request->origin);
	start = (void *)request_pass_on(request);
	new = kmalloc_slot_of(start);
	if (new && request->size && slot_room(new, start) > request->size)
		slot_resize(new, slot_offset(new, start) + request->size, &request->origin);
	return (unsigned long)start;
}

const struct handler managed_alloc = { .handle = handle_managed };

/*
 * A device that does not see the CPU's caches gets an uncached mapping. That is given bounds and is
 * never closed, since the monitor would carry a trapped access out through the cache.
 */
static void watch_mapping(const struct request *request, void *start)
{
	struct hvsan_event event;

	event_init(&event, HVSAN_EV_ALLOC, start, request->size);
	if (PAGE_ALIGNED(request->size) || !watch_find_owner(&request->origin, &event))
		return;
	event.memory = HVSAN_MEM_VMALLOC;
	event.site = foreign_site_number(&event);
	event.span.size = PAGE_ALIGN(request->size);
	bounds_set(start, request->size);
	event_post(&event);
}

static bool is_own_mapping(const void *start)
{
	return PAGE_ALIGNED(start) && is_vmalloc_addr(start) && !area_slot_of(start);
}

static unsigned long handle_coherent(struct request *request)
{
	void *start = (void *)request_pass_on(request);

	if (is_own_mapping(start))
		watch_mapping(request, start);
	else if (request->size && PAGE_ALIGNED(start))
		pages_trim(start, request->size);
	return (unsigned long)start;
}

const struct handler coherent_alloc = { .enabled = mode_is_untagged, .handle = handle_coherent };

static bool may_have_bounds(const struct request *request)
{
	return request->size && is_own_mapping(request->pointer);
}

static unsigned long handle_coherent_free(struct request *request)
{
	span_forget(request->pointer, PAGE_ALIGN(request->size));
	return request_pass_on(request);
}

const struct handler coherent_free = {
	.enabled = mode_is_untagged,
	.wants = may_have_bounds,
	.handle = handle_coherent_free,
};
