/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The handlers that the table of allocator functions chooses from. */
#ifndef HVSAN_HOOKS_HANDLERS_HANDLERS_H
#define HVSAN_HOOKS_HANDLERS_HANDLERS_H

#include "hooks/request.h"

/* slab.c */
extern const struct handler slab_alloc, slab_alloc_nolock, slab_alloc_bulk, slab_stock_up;
extern const struct handler slab_free, slab_free_inner, slab_free_sensitive, slab_free_bulk;
extern const struct handler slab_free_nolock, slab_free_rcu, slab_refuse_sheaf;
/* slab_realloc.c */
extern const struct handler slab_realloc, slab_kvrealloc;
/* slab_queries.c */
extern const struct handler slab_size, slab_destroy, slab_usercopy, slab_query, slab_dump;
/* pages.c */
extern const struct handler pages_alloc, pages_alloc_bulk, pages_put, pages_take_range;
extern const struct handler pages_last_put, pages_last_put_batch, pages_last_put_list;
int page_free_tracepoint_init(void);
/* vmalloc.c */
extern const struct handler vmalloc_alloc, vmalloc_vmap, vmalloc_map_ram, vmalloc_realloc;
extern const struct handler vmalloc_alloc_data, vmalloc_free, vmalloc_lookup, vmalloc_protect;
extern void *hooked_kvmalloc; /* NULL if kvmalloc() has no hook of its own */
/* mappings.c */
extern const struct handler mapping_to_phys, mapping_user_pfns, mapping_user_pfn;
extern const struct handler mapping_user_page, mapping_user_fault;
/* skb.c */
extern const struct handler skb_alloc, skb_alloc_bulk, skb_consume, skb_free, skb_free_head;
/* Whether these objects are stock for NAPI's cache, which skb.c watches once they leave it. */
bool skbs_are_watched_later(const struct kmem_cache *cache);
/* mempool.c */
extern const struct handler reserve_take, reserve_take_bulk, reserve_refill, reserve_drain;
/* percpu.c */
extern const struct handler percpu_alloc, percpu_free;
/* rounding.c */
extern const struct handler managed_alloc, coherent_alloc, coherent_free;
/* dma_pools.c */
extern const struct handler dma_pool_made, dma_pool_taken, dma_pool_given, dma_pool_ended;
extern void *real_dma_pool_free;
/* fragments.c */
extern const struct handler fragment_alloc;
/* callbacks.c */
extern const struct handler callback_queue;
void callback_note(const struct request *request);

#endif
