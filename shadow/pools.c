// SPDX-License-Identifier: MIT
#include "shadow/pools.h"

#include <errno.h>
#include <search.h>

#include "shadow/records.h"
#include "util/macros.h"

#define GRANULES_PER_PAGE (GUEST_PAGE_SIZE / SHADOW_GRANULE)

struct stored_page {
	unsigned int nr_poisoned;
	bool traps;
	uint16_t site; /* that pays for its traps */
	uint8_t bytes[GRANULES_PER_PAGE];
};

/* Records in one tree never overlap, so "equal" can mean "overlapping". */
static int compare_ranges(const void *left, const void *right)
{
	const struct object *a = left, *b = right;

	if (a->start + a->size <= b->start)
		return -1;
	return b->start + b->size <= a->start;
}

static struct object *find(void *const *tree, gva_t start, uint64_t size)
{
	const struct object key = { .start = start, .size = size };
	struct object **node = *tree ? tfind(&key, tree, compare_ranges) : NULL;

	return node ? *node : NULL;
}

static void *new_record(struct pools *pools, size_t size)
{
	void *record = pools->nr_records < pools->max_records ? records_alloc(size) : NULL;

	pools->nr_records += record != NULL;
	return record;
}

static void free_record(struct pools *pools, void *record)
{
	pools->nr_records--;
	records_free(record);
}

static void erase(struct pools *pools, void **tree, gva_t start, uint64_t size)
{
	struct object *record;

	while ((record = find(tree, start, size))) {
		tdelete(record, tree, compare_ranges);
		pools->trees.changed = true;
		free_record(pools, record);
	}
}

static int insert(struct pools *pools, void **tree, const struct object *from)
{
	struct object *record = new_record(pools, sizeof(*record));

	if (!record)
		return -ENOMEM;
	*record = *from;
	erase(pools, tree, from->start, from->size);
	pools->trees.changed = true;
	if (tsearch(record, tree, compare_ranges))
		return 0;
	free_record(pools, record);
	return -ENOMEM;
}

static size_t granule_of(gva_t address)
{
	return address % GUEST_PAGE_SIZE / SHADOW_GRANULE;
}

uint8_t pools_shadow(const struct pools *pools, gva_t address)
{
	const struct stored_page *page = page_map_get(&pools->pages, address);

	return page ? page->bytes[granule_of(address)] : 0;
}

void pools_set_traps(struct pools *pools, gva_t address, uint16_t site)
{
	struct stored_page *page = page_map_get(&pools->pages, address);

	if (page && !(page->traps && page->site == POOL_NO_BUDGET)) {
		page->traps = true;
		page->site = site;
	}
}

void pools_end_traps(struct pools *pools, gva_t address)
{
	struct stored_page *page = page_map_get(&pools->pages, address);

	if (page)
		page->traps = false;
}

bool pools_page_traps(const struct pools *pools, gva_t address, uint16_t *site)
{
	const struct stored_page *page =
		pools->pages.nr_leaves ? page_map_get(&pools->pages, address) : NULL;

	if (page && site)
		*site = page->site;
	return page && page->traps;
}

static struct stored_page *add_page(struct pools *pools, gva_t address)
{
	struct stored_page *page = new_record(pools, sizeof(*page));

	if (page && page_map_set(&pools->pages, address, page)) {
		free_record(pools, page);
		return NULL;
	}
	return page;
}

/* A page whose bytes are all usable has no stored shadow, and so need not be closed. */
static void drop_if_unused(struct pools *pools, struct stored_page *page, gva_t address)
{
	if (page->nr_poisoned)
		return;
	page_map_set(&pools->pages, address, NULL);
	free_record(pools, page);
}

/* Set every granule that starts in [@start, @end). */
static int store(struct pools *pools, gva_t start, gva_t end, uint8_t value)
{
	while (start < end) {
		gva_t stop = min_u64(end, ALIGN_UP(start + 1, GUEST_PAGE_SIZE));
		struct stored_page *page = page_map_get(&pools->pages, start);

		if (!page && value) {
			page = add_page(pools, start);
			if (!page)
				return -ENOMEM;
		}
		for (gva_t at = start; page && at < stop; at += SHADOW_GRANULE) {
			page->nr_poisoned += (value != 0) - (page->bytes[granule_of(at)] != 0);
			page->bytes[granule_of(at)] = value;
		}
		if (page)
			drop_if_unused(pools, page, start);
		start = stop;
	}
	return 0;
}

int pools_poison(struct pools *pools, gva_t start, uint64_t size, enum shadow_poison poison)
{
	/* The encoding cannot forbid the start of a granule and allow its end. */
	return store(pools, start, start + ALIGN_DOWN(size, SHADOW_GRANULE), poison);
}

int pools_unpoison(struct pools *pools, gva_t start, uint64_t size)
{
	gva_t last = start + ALIGN_DOWN(size, SHADOW_GRANULE);
	uint8_t old = pools_shadow(pools, last), tail = size % SHADOW_GRANULE;

	store(pools, start, last, 0);
	if (tail && old && (old >= SHADOW_GRANULE || old < tail))
		return store(pools, last, last + 1, tail);
	return 0;
}

void pools_remove_any(struct pools *pools, gva_t start, uint64_t size)
{
	const struct object *region;

	while ((region = find(&pools->trees.regions, start, size))) {
		gva_t from = region->start;
		uint64_t length = region->size;

		erase(pools, &pools->trees.regions, from, length);
		erase(pools, &pools->trees.objects, from, length);
		store(pools, from, from + length, 0);
	}
	store(pools, start, start + size, 0);
}

int pools_add_region(struct pools *pools, gva_t start, uint64_t size, uint32_t name)
{
	const struct object region = { .start = start, .size = size, .cache_name = name };

	pools_remove(pools, start, size);
	return insert(pools, &pools->trees.regions, &region)
		       ?: pools_poison(pools, start, size, SHADOW_SLAB_REDZONE);
}

const struct object *pools_region_at(const struct pools *pools, gva_t address)
{
	return find(&pools->trees.regions, address, 1);
}

const struct object *pools_object_at(const struct pools *pools, gva_t address)
{
	return find(&pools->trees.objects, address, 1);
}

int pools_alloc(struct pools *pools, gva_t start, uint64_t size, const struct track *track)
{
	const struct object *region = pools_region_at(pools, start);
	struct object object = { .start = start, .size = size, .kind = OBJECT_POOL };

	if (!region || !object_allows(region, start, size))
		return -ENOENT;
	object.cache_name = region->cache_name;
	object.cache_size = (uint32_t)size;
	object.alloc = *track;

	/* What is left of a larger freed object becomes the new object's redzone. */
	for (const struct object *old; (old = find(&pools->trees.objects, start, size));) {
		if (store(pools, old->start, old->start + old->size, SHADOW_SLAB_REDZONE))
			return -ENOMEM;
		erase(pools, &pools->trees.objects, old->start, 1);
	}
	return insert(pools, &pools->trees.objects, &object) ?: pools_unpoison(pools, start, size);
}

int pools_free(struct pools *pools, gva_t start, const struct track *track)
{
	struct object *object = find(&pools->trees.objects, start, 1);

	if (!object || object->start != start || object->state != OBJECT_LIVE)
		return -EINVAL;
	object->state = OBJECT_FREED;
	object->free = *track;
	return store(pools, start, start + object->size, SHADOW_FREED)
		       ?: store(pools, start, start + 1, SHADOW_FREED_FIRST);
}

struct object *pools_nearest(const struct pools *pools, gva_t address)
{
	const struct object *region = pools_region_at(pools, address);

	for (uint64_t distance = 0; region && distance < GUEST_PAGE_SIZE; distance++) {
		const gva_t sides[] = { address - distance, address + distance };

		for (size_t i = 0; i < ARRAY_SIZE(sides); i++) {
			struct object *object = find(&pools->trees.objects, sides[i], 1);

			if (object && object_allows(region, sides[i], 1))
				return object;
		}
	}
	return NULL;
}

static void list_node(const void *node, VISIT visit, void *list)
{
	if (visit == postorder || visit == leaf)
		text_append(list, node, sizeof(void *));
}

int pools_save_trees(struct pools *pools, struct saved_trees *saved)
{
	saved->regions.len = saved->objects.len = 0;
	twalk_r(pools->trees.regions, list_node, &saved->regions);
	twalk_r(pools->trees.objects, list_node, &saved->objects);
	pools->trees.changed = false;
	return saved->regions.failed || saved->objects.failed ? -ENOMEM : 0;
}

static void leave_record(void *record)
{
}

static int replant(void **tree, const struct text *list)
{
	void *const *records = (void *const *)list->data;

	tdestroy(*tree, leave_record);
	*tree = NULL;
	for (size_t i = 0; i < list->len / sizeof(*records); i++) {
		if (!tsearch(records[i], tree, compare_ranges))
			return -ENOMEM;
	}
	return 0;
}

int pools_rewind_trees(struct pools *pools, const struct saved_trees *saved,
		       const struct pool_trees *later)
{
	pools->trees = (struct pool_trees){ later->regions, later->objects, false };
	if (!later->changed)
		return 0;
	return replant(&pools->trees.regions, &saved->regions)
		       ?: replant(&pools->trees.objects, &saved->objects);
}

static void drop_page(void *pools, void *page)
{
	free_record(pools, page);
}

void pools_destroy(struct pools *pools)
{
	tdestroy(pools->trees.regions, records_free);
	tdestroy(pools->trees.objects, records_free);
	page_map_clear(&pools->pages, drop_page, pools);
}
