/* SPDX-License-Identifier: MIT */
/*
 * What each byte of the guest is. Pure data: nothing here touches the guest or takes a lock.
 *
 * An object has its span to itself, so its shadow follows from its record. That takes about 130
 * bytes where storing the shadow of its two pages would take 1024.
 */
#ifndef HVSAN_SHADOW_SHADOW_H
#define HVSAN_SHADOW_SHADOW_H

#include "guest-agent/abi.h"
#include "shadow/cells.h"
#include "shadow/depot.h"
#include "shadow/freed_ring.h"
#include "shadow/in_place.h"
#include "shadow/page_map.h"
#include "shadow/pools.h"
#include "shadow/quarantine.h"

/* Handles in the depot, which the agent's events name by a number of their own. */
struct memo {
	uint32_t stack, name;
};

struct shadow {
	struct page_map objects; /* each page of a span points to its object */
	struct cells cells;
	struct pools pools;
	struct in_place in_place;
	struct quarantine quarantines[NR_QUARANTINES];
	struct freed_ring freed;
	struct depot depot;
	struct memo memos[HVSAN_MEMOS];
};

/* Every limit follows from the sizes of the guest's own RAM and of its arena. */
struct shadow *shadow_create(uint64_t guest_bytes, uint64_t arena_bytes);
void shadow_destroy(struct shadow *shadow);

/* After records_make_rewindable(). @saved starts out zeroed. Both return 0 or -errno. */
int shadow_save(struct shadow *shadow, struct saved_trees *saved);
int shadow_rewind(struct shadow *shadow, const struct saved_trees *saved);

/* The object in whose span @address lies. */
static inline struct object *shadow_object_at(const struct shadow *shadow, gva_t address)
{
	struct object *object = page_map_get(&shadow->objects, address);

	if (!object)
		object = cells_object_at(&shadow->cells, address);
	return object ?: in_place_object_at(&shadow->in_place, address);
}

/* Add a copy of @from, in place of whatever its span held. NULL if a limit is reached. */
struct object *shadow_insert(struct shadow *shadow, const struct object *from);
/* Forget whole pages. */
void shadow_erase(struct shadow *shadow, gva_t start, uint64_t size);

/* Call @visit for each page of each object, in no order, but for pools and objects in place. */
void shadow_visit(const struct shadow *shadow, object_page_fn *visit, void *context);

uint8_t shadow_byte(const struct shadow *shadow, gva_t address);
/* Find the first byte of a range that must not be touched. Looks at no more than 64 MiB. */
bool shadow_first_bad(const struct shadow *shadow, gva_t start, uint64_t size, gva_t *bad);
/* Whether accesses to this page have to trap. */
bool shadow_wants_closed(const struct shadow *shadow, gva_t address);

#endif
