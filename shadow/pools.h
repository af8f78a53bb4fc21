/* SPDX-License-Identifier: MIT */
/*
 * What private allocators have said of their memory. Their objects share pages, so this is the one
 * place where shadow bytes are stored and not worked out.
 */
#ifndef HVSAN_SHADOW_POOLS_H
#define HVSAN_SHADOW_POOLS_H

#include "shadow/object.h"
#include "shadow/page_map.h"
#include "util/text.h"

/* Starts out zeroed, but for the limits. */
struct pools {
	struct page_map pages; /* of stored shadow */
	struct pool_trees {
		void *regions, *objects; /* tsearch()'s, of struct object by the bytes they cover */
		bool changed;		 /* since the last save or rewind */
	} trees;
	size_t nr_records, max_records; /* pages, regions and objects together */
};

/* The trees' nodes are the C library's, so a rewind of the records has to plant them anew. */
struct saved_trees {
	struct text regions, objects; /* pointers to their records */
};

static inline bool pools_cover_page(const struct pools *pools, gva_t address)
{
	return pools->pages.nr_leaves && page_map_get(&pools->pages, address);
}

uint8_t pools_shadow(const struct pools *pools, gva_t address);

/* In the place of a site: only traps check the page, so they never end. */
#define POOL_NO_BUDGET UINT16_MAX

/* A page that has poison is closed only between these two, and at the cost of @site's budget. */
void pools_set_traps(struct pools *pools, gva_t address, uint16_t site);
void pools_end_traps(struct pools *pools, gva_t address);
/* @site may be NULL. */
bool pools_page_traps(const struct pools *pools, gva_t address, uint16_t *site);

/* Make a range, whose start is a multiple of the granule, out of bounds or usable. */
int pools_poison(struct pools *pools, gva_t start, uint64_t size, enum shadow_poison poison);
int pools_unpoison(struct pools *pools, gva_t start, uint64_t size);

int pools_add_region(struct pools *pools, gva_t start, uint64_t size, uint32_t name);
/* Forget all that was said of a range, and of every region that it touches. */
void pools_remove_any(struct pools *pools, gva_t start, uint64_t size);

static inline void pools_remove(struct pools *pools, gva_t start, uint64_t size)
{
	if (pools->nr_records)
		pools_remove_any(pools, start, size);
}

const struct object *pools_region_at(const struct pools *pools, gva_t address);

/* The object that has @address, or that had it last and is freed. */
const struct object *pools_object_at(const struct pools *pools, gva_t address);
/* -ENOENT unless one region holds all of it. */
int pools_alloc(struct pools *pools, gva_t start, uint64_t size, const struct track *track);
/* -EINVAL unless a live object starts there. */
int pools_free(struct pools *pools, gva_t start, const struct track *track);
/* The object at @address or the closest one in its region, within a page. */
struct object *pools_nearest(const struct pools *pools, gva_t address);

/* These return 0 or -ENOMEM. @later is a copy of the trees from just before the rewind. */
int pools_save_trees(struct pools *pools, struct saved_trees *saved);
int pools_rewind_trees(struct pools *pools, const struct saved_trees *saved,
		       const struct pool_trees *later);

void pools_destroy(struct pools *pools);

#endif
