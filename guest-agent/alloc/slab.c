// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Hooks on every way to allocate from the slab allocator, and every way to free to it. */
#include "alloc/alloc.h"

static struct kmem_cache *call_cache(const struct call *call)
{
	return (struct kmem_cache *)call_arg(call, call->hook->cache_arg);
}

static bool wants_alloc(const struct call *call)
{
	if (shared->config.nr_caches) {
		const struct kmem_cache *cache = call_cache(call);

		if (cache ? watch_covers_cache(cache_name(cache)) : watch_covers_sized_caches())
			return true;
	}
	return watch_may_claim(call);
}

static unsigned long handle_alloc(struct call *call)
{
	unsigned long size = call_arg(call, call->hook->size_arg);

	if (size > KMALLOC_MAX_CACHE_SIZE)
		return (unsigned long)heap_alloc_large(call);
	return (unsigned long)heap_adopt(call, (void *)call_original(call), size, call_gfp(call));
}

static unsigned long handle_alloc_bulk(struct call *call)
{
	unsigned long result = call_original(call), count = call->args[2], i;
	void **objects = (void **)call->args[3];

	/* All or nothing, whether this kernel says so with a count or with a bool. */
	for (i = 0; i < count && (int)result; i++)
		objects[i] = heap_adopt(call, objects[i], 0, call_gfp(call));
	return result;
}

/* What no allocator can have returned: a global, a stack address, the middle of a page. */
static bool is_foreign(const void *pointer)
{
	struct page *head;

	if (ZERO_OR_NULL_PTR(pointer))
		return false;
	if (!virt_addr_valid(pointer))
		return true;
	head = virt_to_head_page(pointer);
	return !PageSlab(head) && (pointer != page_address(head) || !PageCompound(head));
}

static bool wants_free(const struct call *call)
{
	const void *pointer = call_pointer(call);

	return page_mark(pointer) > PAGE_LIVE || has_pointer_tag(pointer) ||
	       (is_watched_code(call->caller) && is_foreign(pointer));
}

static unsigned long handle_free(struct call *call)
{
	void *pointer = call_pointer(call);

	if (heap_slot_of(pointer))
		heap_free(call, pointer, call_cache(call));
	else
		judge_call(call, HVSAN_EV_BAD_FREE, pointer, 0, 0);
	return 0;
}

static unsigned long handle_free_sensitive(struct call *call)
{
	void *pointer = call_pointer(call);
	struct slot *slot = heap_slot_of(pointer);

	if (slot && !slot_offset(slot, pointer))
		memzero_explicit(pointer, slot_room(slot, pointer));
	return handle_free(call);
}

static bool wants_free_bulk(const struct call *call)
{
	void *const *objects = (void **)call->args[2];
	unsigned long i;

	for (i = 0; i < call->args[1]; i++) {
		if (heap_slot_of(objects[i]))
			return true;
	}
	return false;
}

static unsigned long handle_free_bulk(struct call *call)
{
	struct kmem_cache *cache = call_cache(call); /* NULL from kfree_bulk() */
	void **objects = (void **)call->args[2];
	unsigned long i;

	for (i = 0; i < call->args[1]; i++) {
		void *object = objects[i];

		if (heap_slot_of(object))
			heap_free(call, object, cache);
		else if (cache && object)
			kmem_cache_free(cache, object);
		else
			kfree(object);
	}
	return 0;
}

static bool wants_realloc(const struct call *call)
{
	return heap_slot_of(call_pointer(call)) || watch_covers_sized_caches() ||
	       watch_may_claim(call);
}

/* The allocator makes the new object either way, so it fails, rounds and accounts as it would. */
static unsigned long handle_realloc(struct call *call)
{
	void *old = call_pointer(call), *twin, *new;
	unsigned long size = call->args[1];
	struct slot *slot = heap_slot_of(old);

	if (slot && !size) {
		heap_free(call, old, NULL);
		return (unsigned long)ZERO_SIZE_PTR;
	}
	if (slot && (slot_offset(slot, old) || slot->state != SLOT_LIVE)) {
		if (judge_call(call, HVSAN_EV_ACCESS, old, 1, 0))
			judge_call(call, HVSAN_EV_BAD_FREE, old, 0, 0);
		return 0;
	}
	if (slot && size <= slot->capacity) {
		slot_resize(slot, size, call, true);
		return (unsigned long)old;
	}

	if (slot)
		call->args[0] = 0;
	twin = (void *)call_original(call);
	if (ZERO_OR_NULL_PTR(twin) || twin == old)
		return (unsigned long)twin;
	new = heap_adopt(call, twin, size, call_gfp(call));
	if (slot) {
		memcpy(new, old, slot->size);
		heap_free(call, old, NULL);
	} else if (new != twin && !ZERO_OR_NULL_PTR(old)) {
		memcpy(new, twin, size);
	}
	return (unsigned long)new;
}

#define ALLOC .wants = wants_alloc, .needs = NEEDS_OWNER, .handle = handle_alloc
#define FREE .wants = wants_free, .needs = NEEDS_MARK, .handle = handle_free

static struct hook hooks[] = {
	{ { "__kmalloc_noprof", "__kmalloc" }, ALLOC, .size_arg = 1, .gfp_arg = 2 },
	{ { "__kmalloc_node_noprof", "__kmalloc_node" },
	  ALLOC,
	  .size_arg = 1,
	  .gfp_arg = 2 + BUCKET_ARGS },
	{ { "__kmalloc_node_track_caller_noprof", "kmalloc_node_track_caller_noprof",
	    "__kmalloc_node_track_caller" },
	  ALLOC,
	  .size_arg = 1,
	  .gfp_arg = 2 + BUCKET_ARGS },
	{ { "__kmalloc_track_caller" }, .optional = true, ALLOC, .size_arg = 1, .gfp_arg = 2 },
	{ { "__kmalloc_cache_noprof", "kmalloc_trace_noprof", "kmalloc_trace",
	    "kmem_cache_alloc_trace" },
	  ALLOC,
	  .cache_arg = 1,
	  .gfp_arg = 2,
	  .size_arg = 3 },
	{ { "__kmalloc_cache_node_noprof", "kmalloc_node_trace_noprof", "kmalloc_node_trace",
	    "kmem_cache_alloc_node_trace" },
	  .optional = !IS_ENABLED(CONFIG_NUMA),
	  ALLOC,
	  .cache_arg = 1,
	  .gfp_arg = 2,
	  .size_arg = 4 },
	{ { "__kmalloc_large_noprof", "kmalloc_large_noprof", "kmalloc_large" },
	  ALLOC,
	  .size_arg = 1,
	  .gfp_arg = 2 },
	{ { "__kmalloc_large_node_noprof", "kmalloc_large_node_noprof", "kmalloc_large_node" },
	  ALLOC,
	  .size_arg = 1,
	  .gfp_arg = 2 },
	{ { "kmem_cache_alloc_noprof", "kmem_cache_alloc" }, ALLOC, .cache_arg = 1, .gfp_arg = 2 },
	{ { "kmem_cache_alloc_node_noprof", "kmem_cache_alloc_node" },
	  ALLOC,
	  .cache_arg = 1,
	  .gfp_arg = 2 },
	{ { "kmem_cache_alloc_lru_noprof", "kmem_cache_alloc_lru" },
	  ALLOC,
	  .cache_arg = 1,
	  .gfp_arg = 3 },
	{ { "kmem_cache_alloc_bulk_noprof", "kmem_cache_alloc_bulk" },
	  .wants = wants_alloc,
	  .handle = handle_alloc_bulk,
	  .cache_arg = 1,
	  .gfp_arg = 2 },
	{ { "krealloc_noprof", "krealloc" },
	  .wants = wants_realloc,
	  .handle = handle_realloc,
	  .pointer_arg = 1,
	  .gfp_arg = 3 },

	{ { "kfree" }, FREE, .pointer_arg = 1 },
	{ { "kmem_cache_free" }, FREE, .cache_arg = 1, .pointer_arg = 2 },
	{ { "kfree_sensitive" },
	  .wants = wants_free,
	  .handle = handle_free_sensitive,
	  .pointer_arg = 1 },
	{ { "kmem_cache_free_bulk" },
	  .wants = wants_free_bulk,
	  .handle = handle_free_bulk,
	  .cache_arg = 1 },
	/*
	 * A free that the compiler has inlined into the allocator still ends up in its slow path.
	 */
	{ { "__slab_free" }, .optional = true, FREE, .pointer_arg = 3 },
};

int slab_init(void)
{
	return hooks_add(hooks, ARRAY_SIZE(hooks));
}
