// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Handlers for NAPI's cache of skbs, which the kernel poisons only under KASAN. A watched skb never
 * lies in it: it is moved as it leaves the cache, and is freed to the allocator, as every skb is
 * that is freed in another context.
 */
#include <linux/skbuff.h>

#include "core/mm/caches.h"
#include "heap/kmalloc.h"
#include "heap/lookup.h"
#include "hooks/handlers/handlers.h"
#include "watch/names.h"

#define SKB_CACHE "skbuff_head_cache"
#define FOR_WATCHED_SKBS .wants = is_watched, .shortcut = SKIP_IF_UNMARKED

/* Where the function that takes an skb from the cache is inline, its callers are hooked instead. */
static bool taking_is_inline __read_mostly;

static bool needs_callers_hooked(void)
{
	taking_is_inline =
		kernel_function("napi_skb_cache_get_bulk") ||
		(kernel_function("napi_build_skb") && !kernel_function("napi_skb_cache_get"));
	return taking_is_inline;
}

bool skbs_are_watched_later(const struct kmem_cache *cache)
{
	return taking_is_inline && !strcmp(cache_name(cache), SKB_CACHE);
}

static bool watches_the_cache(const struct request *request)
{
	return watch_covers_cache(SKB_CACHE, false);
}

#define FOR_NEW_SKBS \
	.enabled = needs_callers_hooked, .wants = watches_the_cache, .can_watch = any_request

/* Nothing points to a new skb yet, so it can still be moved. */
static void *adopt(const struct request *request, void *skb)
{
	return kmalloc_adopt(&request->origin, skb, 0, GFP_NOWAIT);
}

static unsigned long handle_alloc(struct request *request)
{
	return (unsigned long)adopt(request, (void *)request_pass_on(request));
}

const struct handler skb_alloc = {
	FOR_NEW_SKBS,
	.handle = handle_alloc,
	.shortcut = SKIP_IF_UNOWNED,
};

static unsigned long handle_alloc_bulk(struct request *request)
{
	u32 i, count = request_allocate(request);

	for (i = 0; i < count; i++)
		request->objects[i] = adopt(request, request->objects[i]);
	return count;
}

const struct handler skb_alloc_bulk = { FOR_NEW_SKBS, .handle = handle_alloc_bulk };

static bool is_watched(const struct request *request)
{
	return kmalloc_slot_of(request->pointer);
}

/* With no budget, the caller is taken to be outside NAPI. */
static unsigned long handle_consume(struct request *request)
{
	request->budget = 0;
	return request_pass_on(request);
}

const struct handler skb_consume = { FOR_WATCHED_SKBS, .handle = handle_consume };

static unsigned long handle_free(struct request *request)
{
	if (IS_ENABLED(CONFIG_NET))
		call_hooked(__kfree_skb, (unsigned long)request->pointer, 0);
	return 0;
}

const struct handler skb_free = { FOR_WATCHED_SKBS, .handle = handle_free };

/* GRO has given the skb's data to another. An fclone never goes into the cache. */
static unsigned long handle_free_head(struct request *request)
{
	struct sk_buff *skb = request->pointer;

	if (!IS_ENABLED(CONFIG_NET) || skb->fclone != SKB_FCLONE_UNAVAILABLE)
		return request_pass_on(request);
	call_hooked(kfree_skb_partial, (unsigned long)skb, true);
	return 0;
}

const struct handler skb_free_head = { FOR_WATCHED_SKBS, .handle = handle_free_head };
