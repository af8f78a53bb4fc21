/* SPDX-License-Identifier: MIT */
/* A sparse map from guest-virtual pages to pointers, with a cap on the memory that it takes. */
#ifndef HVSAN_SHADOW_PAGE_MAP_H
#define HVSAN_SHADOW_PAGE_MAP_H

#include "arch/ram.h"

#define PAGE_MAP_LEAF_PAGES 512
#define PAGE_MAP_BUCKETS 4096

/* Starts out zeroed, but for @max_leaves. */
struct page_map {
	struct page_leaf *buckets[PAGE_MAP_BUCKETS];
	size_t nr_leaves;
	size_t max_leaves;
};

void *page_map_get(const struct page_map *map, gva_t address);
/* NULL takes the page out, and cannot fail. */
int page_map_set(struct page_map *map, gva_t address, void *value);
/* Call @visit for each page that has a value, in no order. It must not change the map. */
void page_map_visit(const struct page_map *map,
		    void (*visit)(void *context, gva_t page, void *value), void *context);
/* Empty the map, handing each page's value to @drop. */
void page_map_clear(struct page_map *map, void (*drop)(void *context, void *value), void *context);

#endif
