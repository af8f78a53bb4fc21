/* SPDX-License-Identifier: MIT */
/*
 * Objects that share pages, as small ones do under memory tags. A chunk of pages is cut into equal
 * cells, each the span of one object. All of a chunk that no live object covers is out of bounds.
 */
#ifndef HVSAN_SHADOW_CELLS_H
#define HVSAN_SHADOW_CELLS_H

#include "shadow/page_map.h"
#include "shadow/quarantine.h"

/* Starts out zeroed, but for the map's limit and @quarantines. */
struct cells {
	struct page_map chunks;
	struct quarantine *quarantines; /* an object leaves its own as it is forgotten */
};

static inline bool cells_cover(const struct cells *cells, gva_t address)
{
	return cells->chunks.nr_leaves && page_map_get(&cells->chunks, address);
}

/* Cells run from @first to the end of the chunk, which is whole pages. -EPROTO if they cannot. */
int cells_add_chunk(struct cells *cells, gva_t start, uint64_t size, gva_t first,
		    uint64_t cell_size);
/* Forget every chunk that the range touches. */
void cells_remove(struct cells *cells, gva_t start, uint64_t size);
void cells_destroy(struct cells *cells);

bool cells_is_cell(const struct cells *cells, gva_t start, uint64_t size);
/* Put a copy of @from, whose span is a cell, in place of what that held. NULL without memory. */
struct object *cells_insert(struct cells *cells, const struct object *from);
/* Call @visit for each object that has a part of its cell in @page. */
void cells_visit_page(const struct cells *cells, gva_t page, object_page_fn *visit, void *context);
/* The object in whose cell @address lies. */
struct object *cells_object_at(const struct cells *cells, gva_t address);
/* The object of this chunk that a stray access to @address was most likely meant for. */
struct object *cells_nearest(const struct cells *cells, gva_t address);

#endif
