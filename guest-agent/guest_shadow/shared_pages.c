// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * A page has a record while it has poison, or a page that a check which starts in it may reach has.
 * Readers take no lock. A record is never unmapped, so at worst they ask the monitor for nothing.
 */
#include <linux/hashtable.h>

#include "core/hypercall.h"
#include "core/mm/address.h"
#include "core/mm/arena.h"
#include "core/mm/fill.h"
#include "core/mm/gfp.h"
#include "guest_shadow/shared_pages.h"

#define GRANULE 8UL
#define POISON 0xff
#define MAX_LOOKED_AT SZ_64M

struct shared_page {
	u8 shadow[PAGE_SIZE / GRANULE];
	unsigned long page;
	u64 own_bounds;
	unsigned int nr_poisoned;
	struct hlist_node link; /* in by_page, or among the spares */
};

/* A new object's bounds take a page's entry over, and leave its record to be found only here. */
static DEFINE_HASHTABLE(by_page, 12);
static HLIST_HEAD(spares);
unsigned int nr_shared_pages;

static u64 entry_for(const struct shared_page *record)
{
	return BOUNDS_OF_VARIABLES | __pa(record);
}

static __always_inline struct shared_page *record_of(unsigned long address, u64 entry)
{
	struct shared_page *record = __va(entry & ~BOUNDS_OF_VARIABLES);

	if (!(entry & BOUNDS_OF_VARIABLES) || entry == BOUNDS_OF_VARIABLES)
		return NULL;
	/* Two addresses can share an entry. */
	return record->page == (address & PAGE_MASK) ? record : NULL;
}

static __always_inline struct shared_page *record_at(unsigned long address)
{
	return record_of(address, bounds_entry(address));
}

static struct shared_page *unused_record(unsigned long page)
{
	struct shared_page *record;
	size_t i;

	hash_for_each_possible(by_page, record, link, page) {
		if (record->page == page)
			return record;
	}
	record = hlist_empty(&spares) ? record_pages_get(0, spare_gfp(0)) : NULL;
	for (i = 0; record && i < PAGE_SIZE / sizeof(*record); i++)
		hlist_add_head(&record[i].link, &spares);
	record = hlist_entry_safe(spares.first, struct shared_page, link);
	if (!record)
		return NULL;
	hlist_del(&record->link);
	hash_add(by_page, &record->link, page);
	record->page = page;
	WRITE_ONCE(nr_shared_pages, nr_shared_pages + 1);
	return record;
}

static struct shared_page *share(unsigned long page)
{
	struct shared_page *record = record_at(page);

	if (record)
		return record;
	record = unused_record(page);
	if (record) {
		fill_bytes(record->shadow, record->shadow + sizeof(record->shadow), 0);
		record->nr_poisoned = 0;
		record->own_bounds = bounds_entry(page);
		if (bounds_exchange(page, record->own_bounds, entry_for(record)))
			return record;
	}
	note_gap(HVSAN_GAP_BOUNDS);
	return NULL;
}

static void unshare_if_clean(unsigned long page)
{
	struct shared_page *record = record_at(page), *other;
	unsigned long next;

	for (next = page; record && next <= page + BOUNDS_REACH; next += PAGE_SIZE) {
		other = record_at(next);
		if (other && other->nr_poisoned)
			return;
	}
	if (!record)
		return;
	bounds_exchange(page, entry_for(record), record->own_bounds);
	hash_del(&record->link);
	hlist_add_head(&record->link, &spares);
	WRITE_ONCE(nr_shared_pages, nr_shared_pages - 1);
}

/* The first of the pages from which a check may reach @start. */
static unsigned long first_neighbour(unsigned long start, unsigned long floor)
{
	return max(floor, start - BOUNDS_REACH) & PAGE_MASK;
}

/* Set every granule that starts in the range. Returns whether a page has become clean. */
static bool store(unsigned long start, unsigned long end, u8 value)
{
	bool cleaned = false;

	while (start < end) {
		unsigned long stop = min(end, (start & PAGE_MASK) + PAGE_SIZE);
		struct shared_page *record = value ? share(start & PAGE_MASK) : record_at(start);

		for (; record && start < stop; start += GRANULE) {
			u8 *shadow = &record->shadow[offset_in_page(start) / GRANULE];

			record->nr_poisoned += !!value - !!*shadow;
			WRITE_ONCE(*shadow, value);
		}
		cleaned |= record && !record->nr_poisoned;
		start = stop;
	}
	return cleaned;
}

void shared_pages_poison(unsigned long start, unsigned long size, unsigned long floor)
{
	unsigned long page;

	if (size < GRANULE)
		return;
	for (page = first_neighbour(start, floor); page < (start & PAGE_MASK); page += PAGE_SIZE)
		share(page);
	store(start, start + round_down(size, GRANULE), POISON);
}

void shared_pages_unpoison(unsigned long start, unsigned long size, unsigned long floor)
{
	unsigned long last = start + round_down(size, GRANULE), page;
	struct shared_page *record = record_at(last);
	u8 *tail = record ? &record->shadow[offset_in_page(last) / GRANULE] : NULL;

	if (size % GRANULE && tail && *tail && (*tail >= GRANULE || *tail < size % GRANULE))
		WRITE_ONCE(*tail, size % GRANULE);
	if (!store(start, last, 0))
		return;
	for (page = first_neighbour(start, floor); page < last; page += PAGE_SIZE)
		unshare_if_clean(page);
}

u64 shared_page_own_bounds(unsigned long address, u64 entry)
{
	const struct shared_page *record =
		record_of((unsigned long)untagged((void *)address), entry);

	return record ? record->own_bounds : 0;
}

/* The first forbidden byte of a range within @record's page, or else its end. */
static unsigned long first_poisoned(const struct shared_page *record, unsigned long at,
				    unsigned long end)
{
	unsigned long granule;

	for (granule = round_down(at, GRANULE); granule < end; granule += GRANULE) {
		u8 value = READ_ONCE(record->shadow[offset_in_page(granule) / GRANULE]);

		if (value)
			return clamp(granule + (value < GRANULE ? value : 0), at, end);
	}
	return end;
}

size_t shared_pages_room(unsigned long start, size_t size)
{
	unsigned long first = (unsigned long)untagged((void *)start), at = first;
	unsigned long end = first + min_t(size_t, size, MAX_LOOKED_AT);

	while (at < end) {
		unsigned long stop = at + min(end - at, PAGE_SIZE - offset_in_page(at));
		const struct shared_page *record = record_at(at);

		at = record && record->nr_poisoned ? first_poisoned(record, at, stop) : stop;
		if (at < stop)
			return at - first;
	}
	return size;
}
