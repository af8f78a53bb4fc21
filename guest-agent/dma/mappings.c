// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * A free finds a mapping by its buffer, and an unmap by its handle. Neither is a unique key: a
 * buffer may be mapped many times over, and without an IOMMU it gets the same handle each time.
 */
#include <linux/hashtable.h>
#include <linux/interval_tree_generic.h>

#include "core/hypercall.h"
#include "core/mm/address.h"
#include "core/mm/arena.h"
#include "core/mm/gfp.h"
#include "core/report/verdict.h"
#include "dma/mappings.h"

/* A driver that never unmaps must not use up the arena. */
#define MAX_MAPPINGS 32768
#define HANDLE_HASH_BITS 11

struct record {
	struct hvsan_mapping mapping;
	const struct device *device; /* only ever compared: it may be gone */
	dma_addr_t handle;
	struct hlist_node link; /* in by_handle, or among the spares */
	struct rb_node node;
	unsigned long subtree_last;
};

#define FIRST_BYTE(record) ((record)->mapping.event.object.start)
#define BYTES(record) ((record)->mapping.event.object.size)
#define LAST_BYTE(record) (FIRST_BYTE(record) + BYTES(record) - 1)

INTERVAL_TREE_DEFINE(struct record, node, unsigned long, subtree_last, FIRST_BYTE, LAST_BYTE,
		     static __maybe_unused, buffers)

/* The lock covers them all. */
static DEFINE_RAW_SPINLOCK(mappings_lock);
static struct rb_root_cached by_buffer;
static DEFINE_HASHTABLE(by_handle, HANDLE_HASH_BITS);
static HLIST_HEAD(spares);
unsigned int nr_dma_mappings;

static void add_spares(void)
{
	struct record *records = record_pages_get(0, spare_gfp(0));
	unsigned long flags;
	size_t i;

	raw_spin_lock_irqsave(&mappings_lock, flags);
	for (i = 0; records && i < PAGE_SIZE / sizeof(*records); i++)
		hlist_add_head(&records[i].link, &spares);
	raw_spin_unlock_irqrestore(&mappings_lock, flags);
}

void dma_mapping_add(const struct device *device, dma_addr_t handle,
		     const struct hvsan_mapping *mapping)
{
	struct record *record;
	unsigned long flags;

	if (hlist_empty(&spares) && READ_ONCE(nr_dma_mappings) < MAX_MAPPINGS)
		add_spares();

	raw_spin_lock_irqsave(&mappings_lock, flags);
	record = hlist_entry_safe(spares.first, struct record, link);
	if (record) {
		hlist_del(&record->link);
		record->mapping = *mapping;
		record->device = device;
		record->handle = handle;
		hash_add(by_handle, &record->link, handle);
		buffers_insert(record, &by_buffer);
		WRITE_ONCE(nr_dma_mappings, nr_dma_mappings + 1);
	} else {
		note_gap(HVSAN_GAP_DMA_MAPPINGS);
	}
	raw_spin_unlock_irqrestore(&mappings_lock, flags);
}

static void drop(struct record *record)
{
	buffers_remove(record, &by_buffer);
	hash_del(&record->link);
	hlist_add_head(&record->link, &spares);
	WRITE_ONCE(nr_dma_mappings, nr_dma_mappings - 1);
}

/*
 * The handle alone is enough, and the rest only breaks ties. Drivers get away with another size, or
 * with a device's parent, and what they have unmapped like that is not mapped any more.
 */
void dma_mapping_remove(const struct device *device, dma_addr_t handle, const void *buffer,
			size_t size)
{
	struct record *record, *best = NULL;
	int best_score = -1;
	unsigned long flags;

	raw_spin_lock_irqsave(&mappings_lock, flags);
	hash_for_each_possible(by_handle, record, link, handle) {
		int score = 4 * (!buffer || FIRST_BYTE(record) == (unsigned long)buffer) +
			    2 * (record->device == device) + (BYTES(record) == size);

		if (record->handle != handle || score <= best_score)
			continue;
		best = record;
		best_score = score;
		if (score == 4 + 2 + 1)
			break;
	}
	if (best)
		drop(best);
	raw_spin_unlock_irqrestore(&mappings_lock, flags);
}

/* Drop every mapping that overlaps the range. If there was one, it is copied to @one, if given. */
static bool drop_range(const void *start, unsigned long size, struct hvsan_mapping *one)
{
	unsigned long first = (unsigned long)untagged(start), flags;
	struct record *record;
	bool found = false;

	raw_spin_lock_irqsave(&mappings_lock, flags);
	while ((record = buffers_iter_first(&by_buffer, first, first + size - 1))) {
		if (one && !found)
			*one = record->mapping;
		found = true;
		drop(record);
	}
	raw_spin_unlock_irqrestore(&mappings_lock, flags);
	return found;
}

/* Apart, so that other frees do not have the message on their stacks. */
static noinline void check_free(const struct origin *origin, const void *start, unsigned long size)
{
	struct hvsan_dma_call message;

	if (!drop_range(start, size, &message.mapping))
		return;
	message.doubt = HVSAN_DMA_FREED;
	event_init(&message.free, HVSAN_EV_FREE, start, size);
	event_trace_for_report(&message.free, origin);
	judge_dma(&message, start);
}

void dma_check_free(const struct origin *origin, const void *start, unsigned long size)
{
	if (dma_has_mappings() && !in_nmi())
		check_free(origin, start, size);
}

void dma_forget(const void *start, unsigned long size)
{
	if (dma_has_mappings() && !in_nmi())
		drop_range(start, size, NULL);
}
