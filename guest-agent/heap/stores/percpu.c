// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <linux/hashtable.h>
#include <linux/percpu.h>

#include "core/report/verdict.h"
#include "guest_shadow/bounds.h"
#include "heap/quarantine.h"
#include "heap/stores/percpu.h"
#include "modes/mode.h"
#include "watch/sites.h"

/* The guest pays for the padding, so watched objects take no more than this share of its RAM. */
#define PADDED_SHARE 128
#define MAX_RECORDS 1024
#define MAX_FREED 64
#define MAX_SIZE (4 * PAGE_SIZE)

struct record {
	struct hlist_node link;
	void __percpu *object;
	unsigned int size;
	bool freed;
};

static DEFINE_RAW_SPINLOCK(records_lock);
/* All under records_lock. */
static DEFINE_HASHTABLE(watched, 8);
static struct record records[MAX_RECORDS], *freed[MAX_FREED];
static HLIST_HEAD(spares);
static unsigned int nr_used, nr_watched, nr_frees;
static unsigned long padded_pages;

static unsigned long pages_for(unsigned long size)
{
	return PFN_UP(size) * num_possible_cpus();
}

bool percpu_suits(unsigned long size)
{
	return size && size <= MAX_SIZE && !mode->has_tags && READ_ONCE(nr_watched) < MAX_RECORDS &&
	       READ_ONCE(padded_pages) + pages_for(size) <= totalram_pages() / PADDED_SHARE;
}

static struct record *find(const void __percpu *object)
{
	struct record *record;

	hash_for_each_possible(watched, record, link, (unsigned long)object) {
		if (record->object == object)
			return record;
	}
	return NULL;
}

static bool add_record(void __percpu *object, unsigned long size)
{
	struct record *record;
	unsigned long flags;

	raw_spin_lock_irqsave(&records_lock, flags);
	record = hlist_entry_safe(spares.first, struct record, link);
	if (record)
		hlist_del(&record->link);
	else if (nr_used < MAX_RECORDS)
		record = &records[nr_used++];
	if (record) {
		*record = (struct record){ .object = object, .size = size };
		hash_add(watched, &record->link, (unsigned long)object);
		nr_watched++;
		padded_pages += pages_for(size);
	}
	raw_spin_unlock_irqrestore(&records_lock, flags);
	return record;
}

static void describe(struct hvsan_event *event, const void *copy, unsigned long size)
{
	event->memory = HVSAN_MEM_SLAB;
	event->object = (struct hvsan_range){ (unsigned long)copy, size };
	event->span = (struct hvsan_range){ (unsigned long)copy, PAGE_ALIGN(size) };
}

/* Its owner holds no address of a copy, so a copy must not count as one that could leak. */
void percpu_watch(void __percpu *object, unsigned long size, struct hvsan_event *event)
{
	int cpu;

	if (!add_record(object, size))
		return;
	event->site = foreign_site_number(event);
	event->cache_size = size;
	event_set_name(event, "percpu");
	for_each_possible_cpu(cpu) {
		describe(event, per_cpu_ptr(object, cpu), size);
		bounds_set(per_cpu_ptr(object, cpu), size);
		event_post(event);
	}
}

bool percpu_is_watched(const void __percpu *object)
{
	unsigned long flags;
	bool found;

	if (!READ_ONCE(nr_watched))
		return false;
	raw_spin_lock_irqsave(&records_lock, flags);
	found = find(object);
	raw_spin_unlock_irqrestore(&records_lock, flags);
	return found;
}

/* NULL if it has been freed before. */
static struct record *begin_free(const void __percpu *object)
{
	struct record *record;
	unsigned long flags;

	raw_spin_lock_irqsave(&records_lock, flags);
	record = find(object);
	if (record && record->freed)
		record = NULL;
	else if (record)
		record->freed = true;
	raw_spin_unlock_irqrestore(&records_lock, flags);
	return record;
}

/* Returns a copy of the record that makes way for @record; an empty one if none has to. */
static struct record hold_back(struct record *record)
{
	struct record oldest = {};
	unsigned long flags;

	raw_spin_lock_irqsave(&records_lock, flags);
	swap(record, freed[nr_frees % MAX_FREED]);
	nr_frees++;
	if (record) {
		oldest = *record;
		hash_del(&record->link);
		hlist_add_head(&record->link, &spares);
		nr_watched--;
		padded_pages -= pages_for(record->size);
	}
	raw_spin_unlock_irqrestore(&records_lock, flags);
	return oldest;
}

void percpu_retire(void __percpu *object, const struct origin *origin)
{
	struct record *record = begin_free(object), oldest;
	struct hvsan_event event;
	int cpu;

	if (!record) {
		report_bad_free(origin, per_cpu_ptr(object, 0));
		return;
	}
	event_init(&event, HVSAN_EV_FREE, NULL, 0);
	event.flags = HVSAN_NO_QUARANTINE;
	event_track(&event, origin);
	for_each_possible_cpu(cpu) {
		describe(&event, per_cpu_ptr(object, cpu), record->size);
		quarantine_put(&event, false);
	}

	oldest = hold_back(record);
	if (!oldest.object)
		return;
	for_each_possible_cpu(cpu)
		span_forget(per_cpu_ptr(oldest.object, cpu), PAGE_ALIGN(oldest.size));
	free_percpu(oldest.object);
}
