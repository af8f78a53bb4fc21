// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Slab caches and mempools. A cache takes the size of its objects, then their alignment. */
#include "lab.h"

#define BULK 4
#define CONSTRUCTED_BYTES 16

static int create(struct lab *lab, const char *name, slab_flags_t flags, void (*ctor)(void *))
{
	lab->cache = kmem_cache_create(name, lab->a, lab->b, flags, ctor);
	return lab->cache ? 0 : -ENOMEM;
}

static void construct(void *object)
{
	memset(object, LAB_PATTERN, CONSTRUCTED_BYTES);
}

CHECK(cache, !create(lab, "lab_cache", 0, NULL))
CHECK(cache_other, !create(lab, "lab_other", 0, NULL))
CHECK(cache_constructed, !create(lab, "lab_constructed", 0, construct))
CHECK(cache_accounted, !create(lab, "lab_accounted", SLAB_ACCOUNT, NULL))
CHECK(cache_typesafe, !create(lab, "lab_typesafe", SLAB_TYPESAFE_BY_RCU, NULL))
ACTION(cache_destroy, kmem_cache_destroy(lab->cache))
ACTION(cache_shrink, kmem_cache_shrink(lab->cache))

ALLOCATOR(cache_alloc, kmem_cache_alloc(lab->cache, GFP_KERNEL))
ALLOCATOR(cache_zalloc, kmem_cache_zalloc(lab->cache, GFP_KERNEL))
ALLOCATOR(cache_alloc_node, kmem_cache_alloc_node(lab->cache, GFP_KERNEL, 0))
#if SINCE(5, 18)
ALLOCATOR(cache_alloc_lru, kmem_cache_alloc_lru(lab->cache, NULL, GFP_KERNEL))
#endif
ACTION(cache_free, kmem_cache_free(lab->cache, lab_at(lab)))

/* Keeps the last of the batch. */
VERB(cache_alloc_bulk)
{
	void *objects[BULK];

	REQUIRE(kmem_cache_alloc_bulk(lab->cache, GFP_KERNEL, BULK, objects));
	lab->object = objects[BULK - 1];
	kmem_cache_free_bulk(lab->cache, BULK - 1, objects);
	return 0;
}

VERB(cache_free_bulk)
{
	void *objects[] = { lab->object };

	kmem_cache_free_bulk(lab->cache, ARRAY_SIZE(objects), objects);
	return 0;
}

VERB(cache_free_elsewhere)
{
	struct kmem_cache *wrong = kmem_cache_create("lab_wrong", lab->a, 0, 0, construct);

	REQUIRE(wrong);
	kmem_cache_free(wrong, lab->object);
	kmem_cache_destroy(wrong);
	return 0;
}

CHECK(pool_of_kmalloc, (lab->pool = mempool_create_kmalloc_pool(1, lab->a)) != NULL)
CHECK(pool_of_cache, (lab->pool = mempool_create_slab_pool(1, lab->cache)) != NULL)
ALLOCATOR(pool_alloc, mempool_alloc(lab->pool, GFP_KERNEL))
ACTION(pool_free, mempool_free(lab->object, lab->pool))
ACTION(pool_destroy, mempool_destroy(lab->pool))

#if SINCE(6, 8)
/* Empties the reserve, so that the next free refills it and does not reach the allocator. */
ALLOCATOR(pool_take_reserve, mempool_alloc_preallocated(lab->pool))
#endif
