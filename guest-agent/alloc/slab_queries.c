// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Hooks on the functions that ask the slab allocator about an object. */
#include "alloc/alloc.h"

static bool wants_slot(const struct call *call)
{
	return heap_slot_of(call_pointer(call));
}

/* As under KASAN, asking about a freed object is a one-byte read of it. */
static bool check_byte(const struct call *call, const struct slot *slot)
{
	const void *pointer = call_pointer(call);

	return slot_room(slot, pointer) || judge_call(call, HVSAN_EV_ACCESS, pointer, 1, 0);
}

static unsigned long handle_ksize(struct call *call)
{
	struct slot *slot = heap_slot_of(call_pointer(call));

	if (!check_byte(call, slot))
		return 0;
	if (KSIZE_GROWS_OBJECT && slot->state == SLOT_LIVE && slot->size < slot->capacity)
		slot_resize(slot, slot->capacity, call, false);
	return slot->capacity;
}

static unsigned long handle_cache_destroy(struct call *call)
{
	return check_byte(call, heap_slot_of(call_pointer(call))) ? call_through(call) : 0;
}

static unsigned long handle_with_twin(struct call *call)
{
	const void *pointer = call_pointer(call);
	const struct slot *slot = heap_slot_of(pointer);

	if (slot->memory == HVSAN_MEM_SLAB && slot_room(slot, pointer))
		call->args[call->hook->pointer_arg - 1] =
			(unsigned long)(slot->twin + slot_offset(slot, pointer));
	return call_through(call);
}

/* If a copy reaches a closed page or a forbidden granule, that is where it will be reported. */
static bool copy_will_fault(const struct slot *slot, unsigned long first_bad, unsigned long end)
{
	unsigned long object = (unsigned long)slot->object;

	if (!is_tagged(slot->base))
		return page_is_closed(first_bad) || PAGE_ALIGN(first_bad + 1) < end;
	return slot->state != SLOT_LIVE || first_bad < ALIGN_DOWN(object, TAG_GRANULE) ||
	       end > ALIGN(object + slot->size, TAG_GRANULE);
}

/*
 * Hardened usercopy holds a copy inside the object to its cache's rules. One that leaves the object
 * is ours to report, where the kernel would only BUG().
 */
static unsigned long handle_usercopy(struct call *call)
{
	const void *pointer = call_pointer(call);
	unsigned long size = call->args[1], start = (unsigned long)pointer;
	const struct slot *slot = heap_slot_of(pointer);
	unsigned long room = slot_room(slot, pointer);
	bool to_user = (u8)call->args[2];

	if (size <= room)
		return handle_with_twin(call);
	if (!copy_will_fault(slot, start + room, start + size))
		judge_call(call, HVSAN_EV_ACCESS, pointer, size, to_user ? 0 : HVSAN_WRITE);
	return 0;
}

#define QUERY .wants = wants_slot, .needs = NEEDS_MARK, .pointer_arg = 1

static struct hook hooks[] = {
	{ { "ksize" }, QUERY, .handle = handle_ksize },
	{ { "kmem_cache_destroy" }, QUERY, .handle = handle_cache_destroy },
	{ { "__check_object_size" },
	  .optional = !IS_ENABLED(CONFIG_HARDENED_USERCOPY),
	  QUERY,
	  .handle = handle_usercopy },
	{ { "mem_cgroup_from_slab_obj" }, .optional = true, QUERY, .handle = handle_with_twin },
	{ { "mem_cgroup_from_obj" }, .optional = true, QUERY, .handle = handle_with_twin },
	{ { "kmem_cache_charge" }, .optional = true, QUERY, .handle = handle_with_twin },
};

int slab_queries_init(void)
{
	return hooks_add(hooks, ARRAY_SIZE(hooks));
}
