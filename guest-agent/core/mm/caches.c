// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * What the slab allocator keeps private about a cache.
 *
 * Kernel headers do not define struct kmem_cache or struct slab, and both change between releases.
 * So the agent makes two caches that differ in known ways, and looks where the values have landed.
 */
#include <linux/mm.h>
#include <linux/uaccess.h>

#include "core/hypercall.h"
#include "core/mm/caches.h"

#define PROBE_NAME "hvsan_probe"
#define PROBE_SIZE 600
#define PROBE_ALIGN 64
#define PROBE_FLAGS (SLAB_RECLAIM_ACCOUNT | SLAB_PANIC | SLAB_HWCACHE_ALIGN)
#define PROBE_BYTES 512

struct cache_offsets cache_offsets __read_mostly = { -1, -1, -1, -1, -1, -1 };

/* @pointer may be any word. */
static bool reads_as(const char *pointer, const char *name)
{
	char text[HVSAN_NAME_SIZE];

	return !copy_from_kernel_nofault(text, pointer, strlen(name) + 1) &&
	       !memcmp(text, name, strlen(name) + 1);
}

bool cache_may_be_named(const struct kmem_cache *cache, const char *name)
{
	const char *own;

	return !copy_from_kernel_nofault(&own, (char *)cache + cache_offsets.name, sizeof(own)) &&
	       reads_as(own, name);
}

/* A value to look for. Having a constructor also keeps a cache from being merged with others. */
static void probe_ctor(void *object)
{
}

/* slub_debug adds redzones and tracks to each object. */
static bool is_probe_stride(u32 value, u32 align)
{
	return value > PROBE_SIZE && value < 4 * PROBE_SIZE && value % align == 0;
}

/* The search may run on into a neighbouring cache, so it goes down, and the lowest match wins. */
static void find_fields(const struct kmem_cache *plain, const struct kmem_cache *other,
			const struct page *slab)
{
	int at;

	for (at = PROBE_BYTES - (int)sizeof(u32); at >= 0; at -= (int)sizeof(u32)) {
		u32 a = CACHE_FIELD(u32, plain, at), b = CACHE_FIELD(u32, other, at);

		if (a == PROBE_ALIGN && b == 2 * PROBE_ALIGN)
			cache_offsets.align = at;
		if (is_probe_stride(a, PROBE_ALIGN) && is_probe_stride(b, 2 * PROBE_ALIGN))
			cache_offsets.stride = at;
		if ((a ^ b) == (__force u32)PROBE_FLAGS && (a & b) == a)
			cache_offsets.flags = at;
		if (at % sizeof(void *))
			continue;
		if (CACHE_FIELD(cache_ctor_fn *, plain, at) == probe_ctor)
			cache_offsets.ctor = at;
		if (virt_addr_valid(CACHE_FIELD(const char *, plain, at)) &&
		    reads_as(CACHE_FIELD(const char *, plain, at), PROBE_NAME))
			cache_offsets.name = at;
		if (at < sizeof(*slab) && CACHE_FIELD(struct kmem_cache *, slab, at) == plain)
			cache_offsets.cache = at;
	}
}

int caches_init(void)
{
	struct kmem_cache *plain, *other;
	void *object = NULL;

	plain = kmem_cache_create(PROBE_NAME, PROBE_SIZE, PROBE_ALIGN, 0, probe_ctor);
	other = kmem_cache_create(PROBE_NAME "2", PROBE_SIZE, 2 * PROBE_ALIGN, PROBE_FLAGS,
				  probe_ctor);
	if (plain)
		object = kmem_cache_alloc(plain, GFP_KERNEL);
	if (object) {
		find_fields(plain, other, virt_to_head_page(object));
		kmem_cache_free(plain, object);
	}
	/* The two caches stay: destroying them would make every boot wait for RCU. */

	if ((cache_offsets.name | cache_offsets.ctor | cache_offsets.align | cache_offsets.stride |
	     cache_offsets.flags | cache_offsets.cache) < 0)
		return give_up(-EINVAL,
			       "cannot make out this kernel's slab caches; it needs CONFIG_SLUB");
	return 0;
}
