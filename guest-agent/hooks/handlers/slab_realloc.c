// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Handlers for krealloc() and kvrealloc(). The kernel would copy all of the old object's bucket, so
 * it is asked only for a new object, which fails, rounds and is accounted as it would be.
 */
#include "core/report/verdict.h"
#include "heap/kmalloc.h"
#include "heap/lookup.h"
#include "hooks/failure.h"
#include "hooks/handlers/handlers.h"
#include "watch/names.h"

typedef unsigned long run_fn(const struct request *request);

static void *allocate(struct request *request, run_fn *run)
{
	void *new;

	/* With an old object that is not watched, nobody knows here whether a new one is needed. */
	if (request->size && ZERO_OR_NULL_PTR(request->pointer) && must_fail(request))
		return NULL;
	new = (void *)run(request);
	if (new == request->pointer)
		return new;
	return kmalloc_adopt(&request->origin, new, request->size, request->gfp);
}

static bool fits_in_place(const struct slot *slot, const struct request *request)
{
	return request->size <= slot->capacity &&
	       IS_ALIGNED((unsigned long)slot->object, request->align ?: 1);
}

static void *reallocate(struct request *request, run_fn *run)
{
	const struct origin *origin = &request->origin;
	void *old = request->pointer, *new;
	struct slot *slot = kmalloc_slot_of(old);

	if (!slot)
		return allocate(request, run);
	if (!request->size) {
		kmalloc_free(origin, slot, old, NULL);
		return ZERO_SIZE_PTR;
	}
	if (!slot_holds(slot, old)) {
		if (judge(origin, HVSAN_EV_ACCESS, old, 1, 0))
			report_bad_free(origin, old);
		return NULL;
	}
	if (fits_in_place(slot, request)) {
		slot_realloc(slot, request->size, request->gfp, origin);
		return old;
	}

	request->pointer = NULL;
	new = allocate(request, run);
	if (new) {
		memcpy(new, old, min(slot->size, request->size));
		kmalloc_free(origin, slot, old, NULL);
	}
	return new;
}

static bool is_watched(const struct request *request)
{
	return kmalloc_slot_of(request->pointer);
}

static bool wants_realloc(const struct request *request)
{
	return is_watched(request) || watch_covers_sized_caches();
}

static unsigned long handle_realloc(struct request *request)
{
	return (unsigned long)reallocate(request, request_allocate);
}

const struct handler slab_realloc = {
	.wants = wants_realloc,
	.can_watch = any_request,
	.handle = handle_realloc,
};

/* The new object may come from vmalloc(), whose own hook has to take it for the caller's. */
static unsigned long handle_kvrealloc(struct request *request)
{
	return (unsigned long)reallocate(request, request_pass_on);
}

const struct handler slab_kvrealloc = { .wants = is_watched, .handle = handle_kvrealloc };
