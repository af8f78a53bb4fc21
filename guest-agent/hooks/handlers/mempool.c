// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Handlers for mempools. An element in a pool's reserve is still allocated, but to its user it is
 * freed. */
#include "core/mm/caches.h"
#include "core/report/verdict.h"
#include "heap/lookup.h"
#include "heap/stores/pages.h"
#include "hooks/handlers/handlers.h"

/* The poisoned elements of all reserves. */
static atomic_t nr_poisoned;

/* A kernel that poisons and checks the reserve itself would trip over closed pages. */
static bool watches_reserves(void)
{
	struct static_key *debugging = kernel_function("mempool_debug_enabled");

	return debugging ? !static_key_count(debugging) : !IS_ENABLED(CONFIG_SLUB_DEBUG_ON);
}

static unsigned long page_pool_bytes(const mempool_t *pool)
{
	return pool->alloc == mempool_alloc_pages ? PAGE_SIZE << (long)pool->pool_data : 0;
}

/* The element's memory, if its kind is known and it is watched. */
static void *watched_memory(const mempool_t *pool, void *element)
{
	if (!element)
		return NULL;
	if (page_pool_bytes(pool)) {
		void *base = page_address((struct page *)element);

		return page_mark(base) && !kmalloc_slot_of(base) ? base : NULL;
	}
	if (pool->alloc == mempool_alloc_slab || pool->alloc == mempool_kmalloc)
		return kmalloc_slot_of(element) ? element : NULL;
	return NULL;
}

static bool poison_element(const struct origin *origin, const mempool_t *pool, void *memory)
{
	struct slot *slot = kmalloc_slot_of(memory);

	if (slot) {
		if (!slot_begin_free(slot, memory, SLOT_IN_RESERVE, origin))
			return false;
		slot_finish_free(slot, HVSAN_NO_QUARANTINE, origin);
	} else if (page_mark(memory) == PAGE_LIVE) {
		pages_free(origin, memory, page_pool_bytes(pool), PAGE_IN_RESERVE);
	} else {
		report_bad_free(origin, memory);
		return false;
	}
	atomic_inc(&nr_poisoned);
	return true;
}

static void unpoison_element(const struct origin *origin, const mempool_t *pool, void *element)
{
	void *memory = watched_memory(pool, element);
	struct slot *slot = kmalloc_slot_of(memory);

	if (slot && slot->state == SLOT_IN_RESERVE)
		slot_reissue(slot, origin);
	else if (page_mark(memory) == PAGE_IN_RESERVE)
		pages_reissue(origin, memory, page_pool_bytes(pool));
	else
		return;
	atomic_dec(&nr_poisoned);
}

static bool wants_free(const struct request *request)
{
	const mempool_t *pool = request->pool;
	void *element = request->pointer;

	/* The pool may be a closed object itself, so look at the element first. */
	if (!kmalloc_slot_of(element) && (unsigned long)element < VMEMMAP_START)
		return false;
	return watched_memory(pool, element) && READ_ONCE(pool->curr_nr) < pool->min_nr;
}

/* Readers of a SLAB_TYPESAFE_BY_RCU object may still be at work when it goes into the reserve. */
static bool is_typesafe(const mempool_t *pool)
{
	return pool->alloc == mempool_alloc_slab &&
	       cache_has_flag(pool->pool_data, SLAB_TYPESAFE_BY_RCU);
}

/* The element must be poisoned before another CPU can take it, so the refill is done here. */
static unsigned long handle_free(struct request *request)
{
	mempool_t *pool = request->pool;
	void *element = request->pointer, *memory = watched_memory(pool, element);
	unsigned long flags;
	bool refill;

	if (!memory || is_typesafe(pool))
		return request_pass_on(request);

	spin_lock_irqsave(&pool->lock, flags);
	refill = pool->curr_nr < pool->min_nr;
	if (refill && poison_element(&request->origin, pool, memory))
		pool->elements[pool->curr_nr++] = element;
	spin_unlock_irqrestore(&pool->lock, flags);

	if (!refill)
		return request_pass_on(request);
	wake_up(&pool->wait);
	return 0;
}

const struct handler reserve_refill = {
	.enabled = watches_reserves,
	.wants = wants_free,
	.handle = handle_free,
};

/* Every call is taken over: another CPU may poison an element while this one waits for it. */
static unsigned long handle_alloc(struct request *request)
{
	void *element = (void *)request_pass_on(request);

	if (atomic_read(&nr_poisoned))
		unpoison_element(&request->origin, request->pool, element);
	return (unsigned long)element;
}

const struct handler reserve_take = { .enabled = watches_reserves, .handle = handle_alloc };

static unsigned long handle_alloc_bulk(struct request *request)
{
	unsigned long result = request_pass_on(request);
	unsigned int i;

	for (i = 0; i < request->nr_elements && atomic_read(&nr_poisoned); i++)
		unpoison_element(&request->origin, request->pool, request->objects[i]);
	return result;
}

const struct handler reserve_take_bulk = { .enabled = watches_reserves,
					   .handle = handle_alloc_bulk };

static bool wants_pool(const struct request *request)
{
	return atomic_read(&nr_poisoned) && request->pool;
}

static unsigned long handle_drain(struct request *request)
{
	mempool_t *pool = request->pool;
	unsigned long flags;
	int i;

	/* A pool that was only ever zeroed may be passed too, and has no lock to take. */
	if (READ_ONCE(pool->curr_nr)) {
		spin_lock_irqsave(&pool->lock, flags);
		for (i = 0; i < pool->curr_nr; i++)
			unpoison_element(&request->origin, pool, pool->elements[i]);
		spin_unlock_irqrestore(&pool->lock, flags);
	}
	return request_pass_on(request);
}

const struct handler reserve_drain = {
	.enabled = watches_reserves,
	.wants = wants_pool,
	.handle = handle_drain,
};
