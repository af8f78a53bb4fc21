/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What the slab allocator keeps private about a cache. */
#ifndef HVSAN_CORE_MM_CACHES_H
#define HVSAN_CORE_MM_CACHES_H

#include <linux/mm.h>
#include <linux/slab.h>

typedef void cache_ctor_fn(void *object);

/* In bytes, or negative if not found. */
extern struct cache_offsets {
	int name, ctor, align, stride, flags; /* in struct kmem_cache */
	int cache;			      /* in the struct page of a slab */
} cache_offsets;

#define CACHE_FIELD(type, base, offset) (*(type *)((char *)(base) + (offset)))

int caches_init(void);
/* The one question that may be asked of a cache which has been destroyed. */
bool cache_may_be_named(const struct kmem_cache *cache, const char *name);

/* NULL unless @object lies in a slab. */
static inline struct kmem_cache *cache_of(const void *object)
{
	struct page *page = virt_to_head_page(object);

	return PageSlab(page) ? CACHE_FIELD(struct kmem_cache *, page, cache_offsets.cache) : NULL;
}

static inline void page_set_cache(struct page *page, struct kmem_cache *cache)
{
	CACHE_FIELD(struct kmem_cache *, page, cache_offsets.cache) = cache;
}

static inline const char *cache_name(const struct kmem_cache *cache)
{
	return CACHE_FIELD(const char *, cache, cache_offsets.name);
}

static inline unsigned int cache_align(const struct kmem_cache *cache)
{
	return CACHE_FIELD(u32, cache, cache_offsets.align);
}

/* The distance from one object to the next. */
static inline unsigned int cache_stride(const struct kmem_cache *cache)
{
	return CACHE_FIELD(u32, cache, cache_offsets.stride);
}

/* Whether the cache has any of these flags. */
static inline bool cache_has_flag(const struct kmem_cache *cache, slab_flags_t flag)
{
	return CACHE_FIELD(u32, cache, cache_offsets.flags) & (__force u32)flag;
}

/* NULL if it has none. */
static inline cache_ctor_fn *cache_constructor(const struct kmem_cache *cache)
{
	return CACHE_FIELD(cache_ctor_fn *, cache, cache_offsets.ctor);
}

static inline bool cache_holds_caches(const struct kmem_cache *cache)
{
	return cache_of(cache) == cache;
}

static inline bool cache_is_for_dma(const struct kmem_cache *cache)
{
	return cache_has_flag(cache, SLAB_CACHE_DMA | SLAB_CACHE_DMA32);
}

#endif
