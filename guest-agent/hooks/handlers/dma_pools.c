// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Handlers for a watched module's dma_pool. Its blocks grow by a redzone, and are held back for a
 * while once they are freed. The allocator keeps its links in free blocks, so a block is a pool of
 * its own from its allocation until it goes back.
 *
 * No page is closed for this, since the memory may be uncached.
 */
#include <linux/dmapool.h>

#include "core/mm/gfp.h"
#include "guest_shadow/bounds.h"
#include "heap/pools.h"
#include "hooks/handlers/handlers.h"
#include "watch/watch.h"

#define REDZONE 32
#define MAX_POOLS 256
#define MAX_HELD 64

struct watched_pool {
	const void *pool; /* NULL while unused */
	size_t size, stride;
	char name[32];
	unsigned int nr_freed; /* under held_lock, as the next is */
	struct block {
		void *start;
		dma_addr_t handle;
	} * held;
};

static struct watched_pool pools[MAX_POOLS];
static unsigned int nr_pools; /* that have ever been used */
static DEFINE_MUTEX(pools_mutex);
static DEFINE_RAW_SPINLOCK(held_lock);
void *real_dma_pool_free;

static struct watched_pool *find(const void *pool)
{
	unsigned int i;

	for (i = 0; i < READ_ONCE(nr_pools); i++) {
		if (smp_load_acquire(&pools[i].pool) == pool)
			return &pools[i];
	}
	return NULL;
}

static void add(const struct request *request, const void *pool, size_t size)
{
	struct watched_pool *watched;

	mutex_lock(&pools_mutex);
	watched = find(NULL) ?: nr_pools < MAX_POOLS ? &pools[nr_pools++] : NULL;
	if (watched && !watched->held)
		watched->held = uninjected(kcalloc(MAX_HELD, sizeof(*watched->held), GFP_KERNEL));
	if (watched && watched->held) {
		watched->size = size;
		watched->stride = round_up(request->size, 8);
		strscpy(watched->name, request->pointer, sizeof(watched->name));
		smp_store_release(&watched->pool, pool);
	} else {
		count_no_room();
	}
	mutex_unlock(&pools_mutex);
}

/* A block that would need more pages, or would cross its boundary, gets no redzone. */
static unsigned long handle_create(struct request *request)
{
	size_t size = request->size, most = request->boundary ?: ULONG_MAX;
	struct hvsan_event event;
	void *pool;

	event_init(&event, HVSAN_EV_POOL_ADD, NULL, 0);
	if (!size || size > INT_MAX || (request->align & (request->align - 1)) ||
	    round_up(size, 8) > most || !watch_find_owner(&request->origin, &event))
		return request_pass_on(request);
	request->align = max(request->align, 8UL);
	if (round_up(size + REDZONE, request->align) <= min(most, PAGE_ALIGN(size)))
		request->size += REDZONE;
	pool = (void *)request_pass_on(request);
	if (pool)
		add(request, pool, size);
	return (unsigned long)pool;
}

static bool has_checks(void)
{
	return bounds_table;
}

const struct handler dma_pool_made = { .enabled = has_checks, .handle = handle_create };

static bool is_watched(const struct request *request)
{
	return request->dma_pool && find(request->dma_pool);
}

/* False for a bad free. */
static bool tell(enum hvsan_event_kind kind, const void *start, size_t size, const char *name,
		 const struct origin *origin)
{
	struct hvsan_event event;

	event_init(&event, kind, start, size);
	event_set_name(&event, name);
	if (origin)
		event_trace(&event, origin);
	return !pool_can_be_open(start, size) || pool_event(&event);
}

static unsigned long handle_alloc(struct request *request)
{
	const struct watched_pool *pool = find(request->dma_pool);
	void *block = (void *)request_pass_on(request);

	if (block) {
		tell(HVSAN_EV_POOL_ADD, block, pool->stride, pool->name, NULL);
		tell(HVSAN_EV_POOL_ALLOC, block, pool->size, NULL, &request->origin);
	}
	return (unsigned long)block;
}

const struct handler dma_pool_taken = { .enabled = has_checks,
					.wants = is_watched,
					.handle = handle_alloc };

static void __nocfi release(const struct watched_pool *pool, struct block block)
{
	typeof(dma_pool_free) *give_back = real_dma_pool_free;

	if (!block.start)
		return;
	tell(HVSAN_EV_POOL_REMOVE, block.start, pool->stride, NULL, NULL);
	give_back((struct dma_pool *)pool->pool, block.start, block.handle);
}

static unsigned long handle_free(struct request *request)
{
	struct block block = { request->pointer, request->handle };
	struct watched_pool *pool = find(request->dma_pool);
	unsigned long flags;

	if (!tell(HVSAN_EV_POOL_FREE, block.start, 0, NULL, &request->origin))
		return 0;
	raw_spin_lock_irqsave(&held_lock, flags);
	swap(block, pool->held[pool->nr_freed % MAX_HELD]);
	pool->nr_freed++;
	raw_spin_unlock_irqrestore(&held_lock, flags);
	release(pool, block);
	return 0;
}

const struct handler dma_pool_given = { .enabled = has_checks,
					.wants = is_watched,
					.handle = handle_free };

static unsigned long handle_destroy(struct request *request)
{
	struct watched_pool *pool = find(request->dma_pool);
	unsigned int i;

	for (i = 0; i < MAX_HELD; i++) {
		release(pool, pool->held[i]);
		pool->held[i].start = NULL;
	}
	smp_store_release(&pool->pool, NULL);
	return request_pass_on(request);
}

const struct handler dma_pool_ended = { .enabled = has_checks,
					.wants = is_watched,
					.handle = handle_destroy };
