// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The handler for page fragments, of which netdev_alloc_skb() makes its buffers. Each holds a
 * reference to its page, and is freed by dropping that. So a watched module's fragment can be given
 * a page of its own, which is watched as any other is.
 */
#include "core/mm/gfp.h"
#include "heap/stores/pages.h"
#include "hooks/failure.h"
#include "hooks/handlers/handlers.h"
#include "modes/mode.h"
#include "watch/watch.h"

static bool is_for_module(const struct request *request)
{
	unsigned int size = request->size;

	return size && size <= PAGE_SIZE && watch_may_be_owned(request->call);
}

static unsigned long handle_alloc(struct request *request)
{
	const gfp_t gfp =
		spare_gfp(request->gfp) | (request->gfp & (GFP_DMA | GFP_DMA32 | __GFP_ZERO));
	struct hvsan_event event;
	struct page *page;

	if (must_fail(request))
		return 0;
	if (!pages_claim(&request->origin, gfp, &event) || site_is_foreign(event.site))
		return request_pass_on(request);
	page = uninjected(alloc_page(gfp));
	if (!page)
		return request_pass_on(request);
	pages_adopt(page, 0, &event);
	pages_trim(page_address(page), (unsigned int)request->size);
	return (unsigned long)page_address(page);
}

const struct handler fragment_alloc = { .enabled = mode_is_untagged,
					.wants = is_for_module,
					.handle = handle_alloc };
