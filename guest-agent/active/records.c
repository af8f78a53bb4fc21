// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "active/records.h"
#include "core/lock.h"
#include "core/mm/address.h"
#include "core/mm/arena.h"
#include "core/mm/gfp.h"
#include "core/modules.h"

/* Records of memory whose free goes unseen must not use up the arena. */
#define MAX_RECORDS 65536
#define RECORDS_PER_PAGE (PAGE_SIZE / sizeof(struct active_record))

/* The lock covers them all. Nothing is called under it, since any lock may be held around it. */
static DEFINE_QUICK_LOCK(records_lock);
static struct rb_root by_home;
static struct active_record *spares;
static unsigned int nr_made;

static struct active_record *record_of(struct rb_node *node)
{
	return rb_entry_safe(node, struct active_record, node);
}

void active_records_free(struct active_record *list)
{
	struct active_record *last = list;
	unsigned long flags;

	if (!list)
		return;
	while (last->next)
		last = last->next;
	flags = quick_lock(&records_lock);
	last->next = spares;
	spares = list;
	quick_unlock(&records_lock, flags);
}

static void add_spares(void)
{
	struct active_record *records = record_pages_get(0, spare_gfp(0));
	size_t i;

	if (!records)
		return;
	WRITE_ONCE(nr_made, nr_made + RECORDS_PER_PAGE);
	for (i = 1; i < RECORDS_PER_PAGE; i++)
		records[i - 1].next = &records[i];
	active_records_free(records);
}

/* The record of the same thing, or a new one with no kind, or NULL. */
static struct active_record *find_or_add(unsigned long key, unsigned long cookie)
{
	struct rb_node **place = &by_home.rb_node, *parent = NULL;
	struct active_record *record;

	while ((record = record_of(*place))) {
		if (key == record->key && cookie == record->active.cookie)
			return record;
		parent = *place;
		if (key == record->key ? cookie < record->active.cookie : key < record->key)
			place = &parent->rb_left;
		else
			place = &parent->rb_right;
	}
	record = spares;
	if (!record)
		return NULL;
	spares = record->next;
	record->key = key;
	record->active.kind = NULL;
	rb_link_node(&record->node, parent, place);
	rb_insert_color(&record->node, &by_home);
	return record;
}

void active_record_put(const struct active *active, const struct hvsan_event *event)
{
	char name[HVSAN_ACTIVE_NAME_SIZE] = "";
	struct active_record *record;
	unsigned long flags;

	if (active->name)
		strscpy(name, active->name, sizeof(name));
	if (!READ_ONCE(spares) && READ_ONCE(nr_made) < MAX_RECORDS)
		add_spares();

	flags = quick_lock(&records_lock);
	record = find_or_add((unsigned long)untagged(active->home), active->cookie);
	if (record && !active_continues(active, &record->active)) {
		record->active = *active;
		record->epoch = READ_ONCE(modules_epoch);
		memcpy(record->name, name, sizeof(name));
		event_copy(&record->event, event);
	}
	quick_unlock(&records_lock, flags);
}

static struct active_record *first_from(unsigned long key)
{
	struct active_record *record, *first = NULL;
	struct rb_node *node = by_home.rb_node;

	while ((record = record_of(node))) {
		if (record->key >= key)
			first = record;
		node = record->key >= key ? node->rb_left : node->rb_right;
	}
	return first;
}

static struct active_record *after(const struct active_record *record)
{
	return record_of(rb_next(&record->node));
}

/* Move @record to the end of a list, and return the one after it. */
static struct active_record *take(struct active_record *record, struct active_record ***end)
{
	struct active_record *next = after(record);

	rb_erase(&record->node, &by_home);
	record->next = NULL;
	**end = record;
	*end = &record->next;
	return next;
}

struct active_record *active_records_take(const void *start, unsigned long size,
					  const struct active_kind *kind)
{
	unsigned long first = (unsigned long)untagged(start), flags;
	struct active_record *record, *list = NULL, **end = &list;

	if (RB_EMPTY_ROOT(&by_home) || in_nmi())
		return NULL;
	flags = quick_lock(&records_lock);
	for (record = first_from(first); record && record->key - first < size;)
		record = !kind || record->active.kind == kind ? take(record, &end) : after(record);
	quick_unlock(&records_lock, flags);
	return list;
}

struct active_record *active_records_take_if(bool (*test)(const struct active *, const void *),
					     const void *context)
{
	struct active_record *record, *list = NULL, **end = &list;
	unsigned long flags;

	flags = quick_lock(&records_lock);
	for (record = first_from(0); record;)
		record = test(&record->active, context) ? take(record, &end) : after(record);
	quick_unlock(&records_lock, flags);
	return list;
}
