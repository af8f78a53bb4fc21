// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Freed objects that are held back in their slabs. The agent keeps them in a queue of its own, so
 * that it can let go of a cache's at once when that is destroyed.
 */
#include <linux/hashtable.h>
#include <linux/vmalloc.h>

#include "core/mm/caches.h"
#include "core/report/verdict.h"
#include "heap/stores/in_place.h"
#include "modes/mode.h"
#include "watch/names.h"
#include "watch/watch.h"

#define MAX_HELD 4096
#define MAX_HELD_BYTES SZ_2M
#define MAX_OBJECT_BYTES SZ_32K
#define HASH_BITS_OF_HELD 10

struct held {
	void *object; /* NULL once it has been released */
	struct kmem_cache *cache;
	struct hlist_node node;
	struct hlist_node poisoned; /* unhashed if it is not */
};

/* The lock covers them all. @head and @tail run freely. */
static DEFINE_RAW_SPINLOCK(held_lock);
static DEFINE_HASHTABLE(by_address, HASH_BITS_OF_HELD);
static DEFINE_HASHTABLE(poisoned_by_page, HASH_BITS_OF_HELD); /* the one that each starts in */
static struct held *queue;
static unsigned int head, tail;
static LIST_HEAD(stops);
static unsigned long held_bytes;

/* Objects on their way from the queue to their caches, which must outlive them. */
static atomic_t nr_leaving;

static bool is_held(const void *object)
{
	const struct held *held;

	hash_for_each_possible(by_address, held, node, (unsigned long)object) {
		if (held->object == object)
			return true;
	}
	return false;
}

static bool is_held_now(const void *object)
{
	unsigned long flags;
	bool held;

	raw_spin_lock_irqsave(&held_lock, flags);
	held = is_held(object);
	raw_spin_unlock_irqrestore(&held_lock, flags);
	return held;
}

static bool is_stopped(const struct kmem_cache *cache)
{
	const struct in_place_stop *stop;

	list_for_each_entry(stop, &stops, link) {
		if (stop->cache == cache)
			return true;
	}
	return false;
}

static unsigned long page_number(const void *address)
{
	return (unsigned long)address >> PAGE_SHIFT;
}

/* Whether another object is poisoned by one of the same pages. It is then of the same size. */
static bool shares_poison(const struct held *held, unsigned long size)
{
	const void *start = PTR_ALIGN_DOWN(held->object, PAGE_SIZE);
	const void *end = PTR_ALIGN(held->object + size, PAGE_SIZE);
	const struct held *other;
	unsigned long page;

	if (mode->granule < PAGE_SIZE)
		return false;
	for (page = page_number(start - size + 1); page < page_number(end); page++) {
		hash_for_each_possible(poisoned_by_page, other, poisoned, page) {
			if (other != held && other->cache == held->cache && other->object < end &&
			    other->object + size > start)
				return true;
		}
	}
	return false;
}

/* Closing a page makes the object's neighbours trap too, so that is done only if it is watched. */
static bool poison(void *object, unsigned long size, bool watched)
{
	if (mode->granule < PAGE_SIZE ? !IS_ALIGNED((unsigned long)object | size, mode->granule)
				      : !watched)
		return false;
	mode->poison(object, size);
	return true;
}

static void add(void *object, struct kmem_cache *cache, struct hvsan_event *event)
{
	struct held *held = &queue[head++ % MAX_HELD];

	event_post(event);
	*held = (struct held){ object, cache };
	if (poison(object, event->object.size, event->flags & HVSAN_EXACT))
		hash_add(poisoned_by_page, &held->poisoned, page_number(object));
	hash_add(by_address, &held->node, (unsigned long)object);
	held_bytes += event->object.size;
}

/* The caller frees the object, once it has dropped the lock. */
static struct held take(struct held *held)
{
	const struct held taken = *held;
	struct hvsan_event event;

	if (!taken.object)
		return taken;
	event_init(&event, HVSAN_EV_RELEASE_IN_PLACE, taken.object, kmem_cache_size(taken.cache));
	event_post(&event);
	if (hash_hashed(&held->poisoned) && !shares_poison(held, event.object.size))
		mode->unpoison(taken.object, event.object.size);
	hash_del(&held->poisoned);
	hash_del(&held->node);
	held_bytes -= event.object.size;
	held->object = NULL;
	atomic_inc(&nr_leaving);
	return taken;
}

static void give_back(struct held taken)
{
	if (!taken.object)
		return;
	kmem_cache_free(taken.cache, taken.object);
	atomic_dec(&nr_leaving);
}

static bool is_full(void)
{
	return head - tail == MAX_HELD || held_bytes > MAX_HELD_BYTES;
}

/* A cache that checks its own objects is left to do so, and readers may use a type-safe one's. */
static bool can_hold(struct kmem_cache *cache, const void *object)
{
	return !is_kfence_address(object) && !cache_holds_caches(cache) &&
	       kmem_cache_size(cache) <= MAX_OBJECT_BYTES &&
	       !cache_has_flag(cache, SLAB_TYPESAFE_BY_RCU | SLAB_RED_ZONE);
}

static bool starts_an_object(const struct kmem_cache *cache, const void *pointer)
{
	return (pointer - page_address(virt_to_head_page(pointer))) % cache_stride(cache) == 0;
}

bool in_place_free(const struct origin *origin, void *pointer, const struct kmem_cache *named)
{
	struct kmem_cache *cache = virt_addr_valid(pointer) ? cache_of(pointer) : NULL;
	struct hvsan_event event;
	bool again, stopped;
	unsigned long flags;
	enum freed_by by;

	if (!cache || (named && named != cache) || !can_hold(cache, pointer))
		return false;
	if (is_held_now(pointer)) {
		report_bad_free(origin, pointer);
		return true;
	}
	event_init(&event, HVSAN_EV_FREE_IN_PLACE, pointer, kmem_cache_size(cache));
	by = watch_claim_free(origin, watch_covers_cache(cache_name(cache), true), &event);
	if (by == FREED_BY_ALLOCATOR)
		return false;
	if (!starts_an_object(cache, pointer)) {
		report_bad_free(origin, pointer);
		return true;
	}
	/* Even at a hot site, the first access to the page is checked. */
	event.flags = by == FREED_BY_WATCHED ? HVSAN_EXACT : 0;
	event_set_name(&event, cache_name(cache));

	raw_spin_lock_irqsave(&held_lock, flags);
	while (is_full()) {
		const struct held oldest = take(&queue[tail++ % MAX_HELD]);

		raw_spin_unlock_irqrestore(&held_lock, flags);
		give_back(oldest);
		raw_spin_lock_irqsave(&held_lock, flags);
	}
	/* Another CPU may have freed it meanwhile. */
	again = is_held(pointer);
	stopped = is_stopped(cache);
	if (!again && !stopped)
		add(pointer, cache, &event);
	raw_spin_unlock_irqrestore(&held_lock, flags);

	if (again)
		report_bad_free(origin, pointer);
	return again || !stopped;
}

void in_place_stop(struct in_place_stop *stop, struct kmem_cache *cache)
{
	unsigned long flags;
	unsigned int i;

	raw_spin_lock_irqsave(&held_lock, flags);
	stop->cache = cache;
	list_add(&stop->link, &stops);
	for (i = 0; queue && i < MAX_HELD; i++) {
		struct held taken;

		if (!queue[i].object || queue[i].cache != cache)
			continue;
		taken = take(&queue[i]);
		raw_spin_unlock_irqrestore(&held_lock, flags);
		give_back(taken);
		raw_spin_lock_irqsave(&held_lock, flags);
	}
	raw_spin_unlock_irqrestore(&held_lock, flags);
	while (atomic_read(&nr_leaving))
		schedule_timeout_uninterruptible(1);
}

void in_place_resume(struct in_place_stop *stop)
{
	unsigned long flags;

	raw_spin_lock_irqsave(&held_lock, flags);
	list_del(&stop->link);
	raw_spin_unlock_irqrestore(&held_lock, flags);
}

int in_place_init(void)
{
	if (!config_has(HVSAN_HEAP_ALL))
		return 0;
	queue = vzalloc(MAX_HELD * sizeof(*queue));
	return queue ? 0 : out_of_memory();
}
