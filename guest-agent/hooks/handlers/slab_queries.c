// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Handlers for the functions that ask the slab allocator about an object. */
#include <linux/sched/task_stack.h>

#include "compat.h"
#include "core/mm/caches.h"
#include "core/report/verdict.h"
#include "heap/lookup.h"
#include "heap/stores/in_place.h"
#include "hooks/handlers/handlers.h"
#include "imports/user_copies.h"

#define FOR_WATCHED_OBJECTS .wants = is_watched, .shortcut = SKIP_IF_UNMARKED

static bool is_watched(const struct request *request)
{
	return kmalloc_slot_of(request->pointer);
}

/* As under KASAN, asking about a freed object is a one-byte read of it. */
static bool check_byte(const struct request *request, const struct slot *slot)
{
	return slot_room(slot, request->pointer) ||
	       judge(&request->origin, HVSAN_EV_ACCESS, request->pointer, 1, 0);
}

static unsigned long handle_ksize(struct request *request)
{
	struct slot *slot = kmalloc_slot_of(request->pointer);

	if (!check_byte(request, slot))
		return 0;
	if (KSIZE_GROWS_OBJECT && slot->state == SLOT_LIVE && slot->size < slot->capacity)
		slot_resize(slot, slot->capacity, &request->origin);
	return slot->capacity;
}

const struct handler slab_size = { FOR_WATCHED_OBJECTS, .handle = handle_ksize };

/* The kernel would take objects that are held back in their slabs for leaks. */
static unsigned long handle_cache_destroy(struct request *request)
{
	const struct slot *slot = kmalloc_slot_of(request->pointer);
	struct in_place_stop stop;

	if (slot && !check_byte(request, slot))
		return 0;
	in_place_stop(&stop, request->pointer);
	request_pass_on(request);
	traces_forget();
	in_place_resume(&stop);
	return 0;
}

static bool has_pointer(const struct request *request)
{
	return request->pointer;
}

const struct handler slab_destroy = { .wants = has_pointer, .handle = handle_cache_destroy };

static unsigned long ask_about_backing(struct request *request)
{
	const struct slot *slot = kmalloc_slot_of(request->pointer);

	if (slot && slot->backing && slot_room(slot, request->pointer))
		request->pointer = slot->backing + slot_offset(slot, request->pointer);
	return request_pass_on(request);
}

const struct handler slab_query = { FOR_WATCHED_OBJECTS, .handle = ask_about_backing };

/*
 * Hardened usercopy holds a copy inside the object to its cache's rules. One that leaves the object
 * is ours to report, where the kernel would only BUG().
 */
static unsigned long handle_usercopy(struct request *request)
{
	const struct slot *slot = slot_of(request->pointer);
	unsigned long room = slot ? slot_room(slot, request->pointer) : ULONG_MAX;
	u8 flags = request->to_user ? 0 : HVSAN_WRITE;

	if (request->size <= room)
		return ask_about_backing(request);
	if (reach_check_slot(&request->origin, slot, request->pointer, request->size, flags))
		user_copy_was_judged(request->pointer, request->size);
	return 0;
}

static bool is_in_any_slot(const struct request *request)
{
	return !object_is_on_stack(request->pointer) && slot_of(request->pointer);
}

const struct handler slab_usercopy = {
	.wants = is_in_any_slot,
	.handle = handle_usercopy,
	.shortcut = SKIP_IF_UNMARKED,
};

/* The allocator would look for its own records in the slot. Large objects are not slab to it. */
static bool is_moved(const struct request *request)
{
	const struct slot *slot = kmalloc_slot_of(request->pointer);

	return slot && slot->memory == HVSAN_MEM_SLAB;
}

/* The cache of a freed object may be gone. */
static unsigned long handle_dump(struct request *request)
{
	const struct slot *slot = kmalloc_slot_of(request->pointer);

	if (slot->state == SLOT_FREED)
		pr_cont(" slab");
	else
		pr_cont(" slab %s", cache_name(slot->cache));
	pr_cont(" start %px pointer offset %ld size %lu\n", slot->object,
		(long)slot_offset(slot, request->pointer), slot->capacity);
	return true;
}

const struct handler slab_dump = { .wants = is_moved, .handle = handle_dump };
