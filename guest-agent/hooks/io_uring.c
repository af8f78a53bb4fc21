// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * io_uring keeps freed objects in caches of its own, and poisons them there only under KASAN. That
 * code is inline, so each ring's caches are given no room instead, and every object goes to the
 * allocator.
 */
#include "compat.h"
#include "core/hook.h"
#include "hooks/io_uring.h"
#include "watch/names.h"

#ifdef HAVE_IO_CACHES
struct ring_args {
	struct io_ring_ctx *ring;
};

struct cache_args {
	struct io_alloc_cache *cache;
};

static void on_new_ring(const struct call *call)
{
	const struct ring_args *args = call_args(call);

	io_ring_disable_caches(args->ring);
}

static unsigned long handle_new_cache(struct call *call)
{
	const struct cache_args *args = call_args(call);
	unsigned long result = call_through(call);

	args->cache->max_cached = 0;
	return result;
}

static struct hook hooks[] = {
	{ { "io_sq_offload_create" }, .observe = on_new_ring },
	{ { "io_alloc_cache_init" }, .optional = true, .handle = handle_new_cache },
};
#endif

/* io_uring is no module, so its objects are never watched if only modules' are. */
int io_uring_hooks_init(void)
{
#ifdef HAVE_IO_CACHES
	if (!watch_is_by_module())
		return hooks_add(hooks, ARRAY_SIZE(hooks));
#endif
	return 0;
}
