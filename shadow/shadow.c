// SPDX-License-Identifier: MIT
#include "shadow/shadow.h"

#include "shadow/records.h"
#include "util/macros.h"

#define MAX_CHECKED_BYTES (64 * MIB)
#define MAX_DEPOT_BYTES (64 * MIB)

/* What each quarantine holds, as a fraction of the guest's RAM. */
static const unsigned int quarantine_shares[NR_QUARANTINES] = {
	[QUARANTINE_FOREIGN] = 32,
	[QUARANTINE_WATCHED] = 8,
	[QUARANTINE_FOREIGN_ARENA] = 8,
	[QUARANTINE_WATCHED_ARENA] = 8,
};

struct shadow *shadow_create(uint64_t guest_bytes, uint64_t arena_bytes)
{
	struct shadow *shadow = records_alloc(sizeof(*shadow));
	uint64_t ram_pages = (guest_bytes + arena_bytes) / GUEST_PAGE_SIZE;

	if (!shadow)
		return NULL;
	/* Room for the direct map, and three times as much for vmalloc space, which is sparse. */
	shadow->objects.max_leaves = 4 * ram_pages / PAGE_MAP_LEAF_PAGES + 1024;
	shadow->pools.pages.max_leaves = shadow->objects.max_leaves;
	shadow->cells.chunks.max_leaves = ram_pages / PAGE_MAP_LEAF_PAGES + 16;
	shadow->cells.quarantines = shadow->quarantines;
	shadow->in_place.pages.max_leaves = shadow->cells.chunks.max_leaves;
	shadow->pools.max_records = 4 * guest_bytes / GUEST_PAGE_SIZE;
	shadow->depot.max_words = MAX_DEPOT_BYTES / sizeof(uint64_t);
	for (enum quarantine_id id = 0; id < NR_QUARANTINES; id++)
		quarantine_init(&shadow->quarantines[id], guest_bytes / quarantine_shares[id]);
	return shadow;
}

static void put_page(void *context, void *value)
{
	struct shadow *shadow = context;
	struct object *object = value;

	if (--object->pages_in_table)
		return;
	quarantine_remove(quarantine_of(shadow->quarantines, object), object);
	records_free(object);
}

void shadow_destroy(struct shadow *shadow)
{
	if (!shadow)
		return;
	page_map_clear(&shadow->objects, put_page, shadow);
	cells_destroy(&shadow->cells);
	pools_destroy(&shadow->pools);
	freed_ring_destroy(&shadow->freed);
	depot_free(&shadow->depot);
	in_place_destroy(&shadow->in_place);
	for (enum quarantine_id id = 0; id < NR_QUARANTINES; id++)
		quarantine_destroy(&shadow->quarantines[id]);
	records_free(shadow);
}

int shadow_save(struct shadow *shadow, struct saved_trees *saved)
{
	return pools_save_trees(&shadow->pools, saved) ?: records_save();
}

int shadow_rewind(struct shadow *shadow, const struct saved_trees *saved)
{
	const struct pool_trees later = shadow->pools.trees;

	records_rewind();
	return pools_rewind_trees(&shadow->pools, saved, &later);
}

static int set_page(struct shadow *shadow, gva_t page, struct object *object)
{
	struct object *old = page_map_get(&shadow->objects, page);
	int error = page_map_set(&shadow->objects, page, object);

	if (old && !error)
		put_page(shadow, old);
	return error;
}

void shadow_erase(struct shadow *shadow, gva_t start, uint64_t size)
{
	pools_remove(&shadow->pools, start, size);
	cells_remove(&shadow->cells, start, size);
	for (uint64_t offset = 0; offset < size; offset += GUEST_PAGE_SIZE)
		set_page(shadow, start + offset, NULL);
}

/* Most objects take the place of one that has left the quarantine, and so can have its record. */
static struct object *take_over(struct shadow *shadow, const struct object *from)
{
	struct object *object = page_map_get(&shadow->objects, from->span_start);

	if (!object || object->quarantined || object->span_start != from->span_start ||
	    object->span_pages != from->span_pages || object->pages_in_table != from->span_pages)
		return NULL;
	*object = *from;
	object->quarantined = false;
	object->pages_in_table = from->span_pages;
	return object;
}

static struct object *insert_pages(struct shadow *shadow, const struct object *from)
{
	struct object *object = records_alloc(sizeof(*object));
	gva_t start = from->span_start;
	uint64_t span = object_span(from);

	if (!object)
		return NULL;
	*object = *from;
	object->quarantined = false;
	/* Hold an extra reference while the object's pages are being entered. */
	object->pages_in_table = 1;

	cells_remove(&shadow->cells, start, span);
	for (uint64_t offset = 0; offset < span; offset += GUEST_PAGE_SIZE) {
		if (set_page(shadow, start + offset, object)) {
			shadow_erase(shadow, start, span);
			break;
		}
		object->pages_in_table++;
	}
	if (--object->pages_in_table)
		return object;
	records_free(object);
	return NULL;
}

struct object *shadow_insert(struct shadow *shadow, const struct object *from)
{
	pools_remove(&shadow->pools, from->span_start, object_span(from));
	if (from->cell_size)
		return cells_insert(&shadow->cells, from);
	return take_over(shadow, from) ?: insert_pages(shadow, from);
}

struct visitor {
	const struct cells *cells;
	object_page_fn *visit;
	void *context;
};

static void visit_object(void *context, gva_t page, void *object)
{
	const struct visitor *visitor = context;

	visitor->visit(visitor->context, page, object);
}

static void visit_cells(void *context, gva_t page, void *chunk)
{
	const struct visitor *visitor = context;

	cells_visit_page(visitor->cells, page, visitor->visit, visitor->context);
}

void shadow_visit(const struct shadow *shadow, object_page_fn *visit, void *context)
{
	struct visitor visitor = { &shadow->cells, visit, context };

	page_map_visit(&shadow->objects, visit_object, &visitor);
	page_map_visit(&shadow->cells.chunks, visit_cells, &visitor);
}

/* The shadow of memory that is in no object's span. */
static uint8_t spare_shadow(const struct shadow *shadow, gva_t address)
{
	return cells_cover(&shadow->cells, address) ? SHADOW_SLAB_REDZONE : 0;
}

uint8_t shadow_byte(const struct shadow *shadow, gva_t address)
{
	const struct object *object = shadow_object_at(shadow, address);
	uint8_t own = object ? object_shadow(object, address) : spare_shadow(shadow, address);
	uint8_t stored = pools_shadow(&shadow->pools, address);

	/* Take the stricter of the object's own shadow byte and the pool's. */
	if (own >= SHADOW_GRANULE || !stored)
		return own;
	return stored >= SHADOW_GRANULE || !own ? stored : min_u64(own, stored);
}

static bool first_bad_in_page(const struct shadow *shadow, gva_t start, uint64_t size, gva_t *bad)
{
	const struct object *object = shadow_object_at(shadow, start);

	if (!pools_cover_page(&shadow->pools, start) &&
	    !in_place_covers_page(&shadow->in_place, start) &&
	    (object ? object_allows(object, start, size) : !spare_shadow(shadow, start)))
		return false;

	for (uint64_t done = 0; done < size;) {
		gva_t at = start + done;
		uint8_t value = shadow_byte(shadow, at);
		uint64_t skipped = at % SHADOW_GRANULE;
		uint64_t wanted = min_u64(SHADOW_GRANULE, skipped + size - done);
		uint64_t valid = value >= SHADOW_GRANULE ? 0 : value ?: SHADOW_GRANULE;

		if (wanted > valid) {
			*bad = at - skipped + max_u64(skipped, valid);
			return true;
		}
		done += wanted - skipped;
	}
	return false;
}

bool shadow_first_bad(const struct shadow *shadow, gva_t start, uint64_t size, gva_t *bad)
{
	size = min_u64(size, MAX_CHECKED_BYTES);
	while (size) {
		uint64_t piece = min_u64(size, GUEST_PAGE_SIZE - start % GUEST_PAGE_SIZE);

		if (first_bad_in_page(shadow, start, piece, bad))
			return true;
		start += piece;
		size -= piece;
	}
	return false;
}

bool shadow_wants_closed(const struct shadow *shadow, gva_t address)
{
	const struct object *object = shadow_object_at(shadow, address);
	gva_t page = ALIGN_DOWN(address, GUEST_PAGE_SIZE);

	if (pools_page_traps(&shadow->pools, page, NULL) ||
	    (object && object->has_pointer_tag && object->exact) ||
	    in_place_exact_in_page(&shadow->in_place, page))
		return true;
	if (!object || object->tagged || object->in_place ||
	    object_allows(object, page, GUEST_PAGE_SIZE))
		return false;
	return object->exact || object->state == OBJECT_FREED ||
	       page + GUEST_PAGE_SIZE <= object->start || page >= object->start + object->size;
}
