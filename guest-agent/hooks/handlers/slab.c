// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Handlers for allocating from the slab allocator, and for freeing to it. */
#include "core/mm/caches.h"
#include "core/report/verdict.h"
#include "heap/kmalloc.h"
#include "heap/lookup.h"
#include "heap/stores/in_place.h"
#include "hooks/failure.h"
#include "hooks/handlers/handlers.h"
#include "watch/names.h"
#include "watch/text.h"

static bool is_from_watched_cache(const struct request *request)
{
	if (!shared->config.nr_caches)
		return false;
	return request->cache ? watch_covers_cache(cache_name(request->cache), request->size)
			      : watch_covers_sized_caches();
}

/* The allocator runs first, so that it fails, warns and accounts as it would. */
static unsigned long handle_alloc(struct request *request)
{
	void *object;

	if ((request->size || request->cache) && must_fail(request))
		return 0;
	object = (void *)request_allocate(request);
	return (unsigned long)kmalloc_adopt_fresh(&request->origin, object, request->size,
						  request->gfp);
}

const struct handler slab_alloc = {
	.wants = is_from_watched_cache,
	.can_watch = any_request,
	.handle = handle_alloc,
	.shortcut = SKIP_IF_UNOWNED,
};

/*
 * kmalloc_nolock() is for callers that may have interrupted anything, the agent too. With
 * interrupts on, this CPU holds none of the agent's locks.
 */
static bool holds_no_lock(const struct request *request)
{
	return !irqs_disabled();
}

static bool wants_nolock(const struct request *request)
{
	return holds_no_lock(request) && is_from_watched_cache(request);
}

const struct handler slab_alloc_nolock = {
	.wants = wants_nolock,
	.can_watch = holds_no_lock,
	.handle = handle_alloc,
	.shortcut = SKIP_IF_UNOWNED,
};

/* A sheaf's objects are watched as they leave it. The slabs that they need are nobody's pages. */
static unsigned long handle_stock(struct request *request)
{
	return request_allocate(request);
}

const struct handler slab_stock_up = { .handle = handle_stock };

/* All or nothing. Some kernels say so with the count, and some with a bool, which is one byte. */
static bool succeeded(unsigned long result, size_t count)
{
	return (u8)result || (int)result == count;
}

static unsigned long handle_alloc_bulk(struct request *request)
{
	void **objects = request->objects;
	unsigned long result;
	size_t i;

	if (must_fail(request))
		return 0;
	result = request_allocate(request);
	if (skbs_are_watched_later(request->cache))
		return result;
	for (i = 0; i < request->count && succeeded(result, request->count); i++)
		objects[i] = kmalloc_adopt_fresh(&request->origin, objects[i], 0, request->gfp);
	return result;
}

const struct handler slab_alloc_bulk = {
	.wants = is_from_watched_cache,
	.can_watch = any_request,
	.handle = handle_alloc_bulk,
};

/* What no allocator can have returned: a global, a stack address, the middle of a page. */
static bool is_never_allocated(const void *pointer)
{
	struct page *head;

	if (ZERO_OR_NULL_PTR(pointer))
		return false;
	if (!virt_addr_valid(pointer))
		return true;
	head = virt_to_head_page(pointer);
	return !PageSlab(head) && (pointer != page_address(head) || !PageCompound(head));
}

static bool is_ours_to_judge(const struct request *request)
{
	const void *pointer = request->pointer;

	return page_mark(pointer) > PAGE_LIVE || has_pointer_tag(pointer) ||
	       (is_watched_code(request->origin.caller) && is_never_allocated(pointer));
}

static bool wants_free(const struct request *request)
{
	return is_ours_to_judge(request) ||
	       (config_has(HVSAN_HEAP_ALL) && !ZERO_OR_NULL_PTR(request->pointer));
}

/* The slot to free from, or NULL. A pointer that its tag has mangled is put right in @request. */
static struct slot *slot_to_free(struct request *request)
{
	struct slot *slot = kmalloc_slot_of(request->pointer);
	void *object;

	if (slot || !mode->recover_pointer)
		return slot;
	object = mode->recover_pointer(request->pointer);
	slot = kmalloc_slot_of(object);
	if (slot)
		request->pointer = object;
	return slot;
}

static unsigned long handle_free(struct request *request)
{
	struct slot *slot = slot_to_free(request);

	if (slot)
		kmalloc_free(&request->origin, slot, request->pointer, request->cache);
	else if (is_ours_to_judge(request))
		report_bad_free(&request->origin, request->pointer);
	else if (!in_place_free(&request->origin, request->pointer, request->cache))
		return request_allocate(request);
	return 0;
}

const struct handler slab_free = {
	.wants = wants_free,
	.handle = handle_free,
	.shortcut = SKIP_IF_UNMARKED_AND_SPARED,
};

/* The allocator's slow path. What comes here unmoved has been through a hook, or is its own. */
const struct handler slab_free_inner = {
	.wants = is_ours_to_judge,
	.handle = handle_free,
	.shortcut = SKIP_IF_UNMARKED,
};

static unsigned long handle_free_sensitive(struct request *request)
{
	const struct slot *slot = slot_to_free(request);

	if (slot && slot_holds(slot, request->pointer))
		memzero_explicit(request->pointer, slot->size);
	return handle_free(request);
}

const struct handler slab_free_sensitive = {
	.wants = is_ours_to_judge,
	.handle = handle_free_sensitive,
};

static bool wants_free_bulk(const struct request *request)
{
	size_t i;

	for (i = 0; i < request->count; i++) {
		if (kmalloc_slot_of(request->objects[i]))
			return true;
	}
	return config_has(HVSAN_HEAP_ALL);
}

/* kfree_bulk() names no cache. */
static unsigned long handle_free_bulk(struct request *request)
{
	size_t i;

	for (i = 0; i < request->count; i++) {
		void *object = request->objects[i];
		struct slot *slot = kmalloc_slot_of(object);

		if (slot)
			kmalloc_free(&request->origin, slot, object, request->cache);
		else if (config_has(HVSAN_HEAP_ALL) &&
			 in_place_free(&request->origin, object, request->cache))
			continue;
		else if (request->cache && object)
			kmem_cache_free(request->cache, object);
		else
			kfree(object);
	}
	return 0;
}

const struct handler slab_free_bulk = { .wants = wants_free_bulk, .handle = handle_free_bulk };

static bool is_moved(const struct request *request)
{
	const struct slot *slot = kmalloc_slot_of(request->pointer);

	return slot && slot->memory == HVSAN_MEM_SLAB;
}

/* Only the caller's own function is known to be safe here, so that gets the backing object. */
static unsigned long handle_free_nolock(struct request *request)
{
	struct slot *slot = kmalloc_slot_of(request->pointer);

	request->pointer = kmalloc_retire(&request->origin, slot, request->pointer, false);
	return request_allocate(request);
}

const struct handler slab_free_nolock = {
	.wants = is_moved,
	.handle = handle_free_nolock,
	.shortcut = SKIP_IF_UNMARKED,
};

static bool is_watched(const struct request *request)
{
	return kmalloc_slot_of(request->pointer);
}

/*
 * This kfree_rcu() works out an object's address from its place in the slab, or puts the object
 * straight back among its cache's free ones. So it is given the backing object.
 */
static unsigned long handle_free_rcu(struct request *request)
{
	struct slot *slot = kmalloc_slot_of(request->pointer);
	unsigned long offset = slot_offset(slot, request->pointer);

	callback_note(request);
	if (slot->memory != HVSAN_MEM_SLAB)
		return request_pass_on(request);
	request->owner = kmalloc_retire(&request->origin, slot, slot->object, true);
	request->pointer = request->owner + offset;
	return request->owner ? request_allocate(request) : 0;
}

const struct handler slab_free_rcu = {
	.wants = is_watched,
	.handle = handle_free_rcu,
	.shortcut = SKIP_IF_UNMARKED,
};

/* An object with no rcu_head then takes the way that ends in kfree(). */
static unsigned long refuse_sheaf(struct request *request)
{
	return false;
}

const struct handler slab_refuse_sheaf = {
	.wants = is_moved,
	.handle = refuse_sheaf,
	.shortcut = SKIP_IF_UNMARKED,
};
