/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * All that the agent knows of the kernel's allocator functions: the rows of one table, for table.c
 * to include.
 *
 * A row has the names that kernels give one function, its handler, and the kinds of its arguments
 * (see arguments.h). Their order matters only in a kernel without BTF. An argument that is not
 * listed is passed on untouched. A kernel that lacks the function is refused, but for these:
 *
 *   OPTIONAL			it may be missing
 *   NEEDED_WITH(option)	it may be missing without this option
 *   ONLY_WITH(function)	it may be missing, and is hooked only if the kernel has that one
 *   UNLESS(function)		it is not hooked if the kernel has that one
 *
 * STORE_IN(pointer) keeps the function's address, for the agent to call.
 */
/* clang-format off */

/* The slab allocator. */
{ { "__kmalloc_noprof", "__kmalloc" },
  BY(slab_alloc), { SIZE, THEN_TOKEN GFP } },
{ { "__kmalloc_node_noprof", "__kmalloc_node" },
  BY(slab_alloc), { SIZE, THEN_BUCKETS THEN_TOKEN GFP }, NEEDED_WITH(CONFIG_NUMA) },
{ { "__kmalloc_node_track_caller_noprof", "kmalloc_node_track_caller_noprof",
    "__kmalloc_node_track_caller" },
  BY(slab_alloc), { SIZE, THEN_BUCKETS THEN_TOKEN GFP }, NEEDED_WITH(CONFIG_NUMA) },
{ { "__kmalloc_track_caller" },
  BY(slab_alloc), { SIZE, GFP }, OPTIONAL },
{ { "__kmalloc_cache_noprof", "kmalloc_trace_noprof", "kmalloc_trace", "kmem_cache_alloc_trace" },
  BY(slab_alloc), { CACHE, GFP, SIZE } },
{ { "__kmalloc_cache_node_noprof", "kmalloc_node_trace_noprof", "kmalloc_node_trace",
    "kmem_cache_alloc_node_trace" },
  BY(slab_alloc), { CACHE, GFP, OTHER, SIZE }, NEEDED_WITH(CONFIG_NUMA) },
{ { "__kmalloc_large_noprof", "kmalloc_large_noprof", "kmalloc_large", "kmalloc_order_trace" },
  BY(slab_alloc), { SIZE, GFP } },
{ { "__kmalloc_large_node_noprof", "kmalloc_large_node_noprof", "kmalloc_large_node" },
  BY(slab_alloc), { SIZE, GFP }, UNLESS("kmalloc_order") },
{ { "__kvmalloc_node_noprof" },
  BY(slab_alloc), { SIZE, THEN_BUCKETS THEN_TOKEN THEN_ALIGNMENT GFP }, OPTIONAL,
  STORE_IN(hooked_kvmalloc) },
{ { "_kmalloc_nolock_noprof", "kmalloc_nolock_noprof" },
  BY(slab_alloc_nolock), { SIZE, THEN_TOKEN GFP }, OPTIONAL },
{ { "kmem_cache_alloc_noprof", "kmem_cache_alloc" },
  BY(slab_alloc), { CACHE, GFP } },
{ { "kmem_cache_alloc_node_noprof", "kmem_cache_alloc_node" },
  BY(slab_alloc), { CACHE, GFP }, NEEDED_WITH(CONFIG_NUMA) },
{ { "kmem_cache_alloc_lru_noprof", "kmem_cache_alloc_lru" },
  BY(slab_alloc), { CACHE, OTHER, GFP }, OPTIONAL },
{ { "kmem_cache_alloc_from_sheaf_noprof" },
  BY(slab_alloc), { CACHE, GFP }, OPTIONAL },
{ { "kmem_cache_alloc_bulk_noprof", "kmem_cache_alloc_bulk" },
  BY(slab_alloc_bulk), { CACHE, GFP, COUNT, OBJECTS } },
{ { "kmem_cache_prefill_sheaf" },	BY(slab_stock_up), { }, OPTIONAL },
{ { "kmem_cache_refill_sheaf" },	BY(slab_stock_up), { }, OPTIONAL },

{ { "krealloc_node_align_noprof", "krealloc_noprof", "krealloc" },
  BY(slab_realloc), { POINTER, SIZE, THEN_TOKEN THEN_ALIGNMENT GFP } },
/* Before there was a vrealloc(), this was told the old size, and used only what is hooked. */
{ { "kvrealloc_noprof" },
  BY(slab_kvrealloc), { POINTER, SIZE, GFP }, ONLY_WITH("vrealloc_noprof") },
{ { "kvrealloc_node_align_noprof" },
  BY(slab_kvrealloc), { POINTER, SIZE, THEN_TOKEN ALIGNMENT, GFP }, OPTIONAL },

{ { "kfree" },				BY(slab_free), { POINTER } },
{ { "kmem_cache_free" },		BY(slab_free), { CACHE, POINTER } },
{ { "kfree_sensitive" },		BY(slab_free_sensitive), { POINTER } },
{ { "kmem_cache_free_bulk" },		BY(slab_free_bulk), { CACHE, COUNT, OBJECTS } },
{ { "kfree_nolock" },			BY(slab_free_nolock), { POINTER }, OPTIONAL },
/* A free that the compiler has inlined into the allocator still ends in its slow path. */
{ { "__slab_free" },			BY(slab_free_inner), { OTHER, OTHER, POINTER }, OPTIONAL },
{ { "kvfree_call_rcu" },		BY(slab_free_rcu), { CALLBACK, OWNER },
					ONLY_WITH("kvfree_rcu_cb") },
{ { "__kfree_rcu_sheaf" },		BY(slab_refuse_sheaf), { OTHER, POINTER }, OPTIONAL },

{ { "ksize" },				BY(slab_size), { POINTER } },
{ { "kmem_cache_destroy" },		BY(slab_destroy), { CACHE_OBJECT } },
{ { "__check_object_size" },		BY(slab_usercopy), { POINTER, SIZE, TO_USER },
					NEEDED_WITH(CONFIG_HARDENED_USERCOPY) },
{ { "kmem_dump_obj" },			BY(slab_dump), { POINTER }, OPTIONAL },
{ { "mem_cgroup_from_virt", "mem_cgroup_from_slab_obj" },
					BY(slab_query), { POINTER }, OPTIONAL },
{ { "mem_cgroup_from_obj" },		BY(slab_query), { POINTER }, OPTIONAL },
{ { "kmem_cache_charge" },		BY(slab_query), { POINTER }, OPTIONAL },

/* NAPI's cache of skbs. */
{ { "napi_skb_cache_get" },		BY(slab_alloc), { }, OPTIONAL },
{ { "napi_skb_cache_get_bulk" },	BY(skb_alloc_bulk), { OBJECTS }, OPTIONAL },
{ { "__alloc_skb" },			BY(skb_alloc), { }, NEEDED_WITH(CONFIG_NET) },
{ { "napi_alloc_skb", "__napi_alloc_skb" }, BY(skb_alloc), { }, NEEDED_WITH(CONFIG_NET) },
{ { "napi_build_skb" },			BY(skb_alloc), { }, OPTIONAL },
{ { "napi_skb_cache_put" },		BY(slab_free_inner), { SKB }, OPTIONAL },
{ { "napi_consume_skb" },		BY(skb_consume), { SKB, BUDGET }, NEEDED_WITH(CONFIG_NET) },
{ { "__napi_kfree_skb", "__kfree_skb_defer" }, BY(skb_free), { SKB }, NEEDED_WITH(CONFIG_NET) },
{ { "napi_skb_free_stolen_head" },	BY(skb_free_head), { SKB }, OPTIONAL },

/* The page allocator. */
{ { "__alloc_frozen_pages_noprof", "__alloc_pages_noprof", "__alloc_pages",
    "__alloc_pages_nodemask" },
  BY(pages_alloc), { GFP, ORDER } },
{ { "alloc_frozen_pages_nolock_noprof" },
  BY(pages_alloc), { GFP, OTHER, ORDER }, OPTIONAL },
{ { "alloc_pages_bulk_noprof", "__alloc_pages_bulk" },
  BY(pages_alloc_bulk), { GFP, OTHER, OTHER, NR_PAGES, THEN_LIST PAGES }, OPTIONAL },
{ { "alloc_contig_frozen_range_noprof", "alloc_contig_range_noprof", "alloc_contig_range" },
  BY(pages_take_range), { }, NEEDED_WITH(CONFIG_CONTIG_ALLOC) },
{ { "__free_pages" },
  BY(pages_put), { PAGE, ORDER } },
{ { "__free_frozen_pages" },
  BY(pages_last_put), { PAGE, ORDER, FREE_FLAGS }, OPTIONAL, STORE_IN(free_one_page) },
{ { "free_frozen_pages", "free_unref_page" },
  BY(pages_last_put), { PAGE, THEN_ORDER }, UNLESS("__free_frozen_pages"), STORE_IN(free_one_page) },
{ { "__free_pages_ok" },
  BY(pages_last_put), { PAGE, ORDER, FREE_FLAGS }, OPTIONAL, STORE_IN(free_any_block) },
{ { "free_unref_folios" },
  BY(pages_last_put_batch), { BATCH }, OPTIONAL },
{ { "free_unref_page_list" },
  BY(pages_last_put_list), { LIST }, OPTIONAL },

/* vmalloc space. */
{ { "__vmalloc_node_range_noprof", "__vmalloc_node_range" },
  BY(vmalloc_alloc), { SIZE, ALIGNMENT, START, OTHER, GFP, PROT, VM_FLAGS } },
/* Where that function is small, the compiler copies it into these, and leaves its helper apart. */
{ { "__vmalloc_node" },	BY(vmalloc_alloc_data), { SIZE, ALIGNMENT, GFP }, ONLY_WITH("__vmalloc_area_node") },
{ { "__vmalloc" },	BY(vmalloc_alloc_data), { SIZE, GFP }, ONLY_WITH("__vmalloc_area_node") },
{ { "vmalloc" },	BY(vmalloc_alloc_data), { SIZE }, ONLY_WITH("__vmalloc_area_node") },
{ { "vzalloc" },	BY(vmalloc_alloc_data), { SIZE }, ONLY_WITH("__vmalloc_area_node") },
{ { "vmalloc_node" },	BY(vmalloc_alloc_data), { SIZE }, ONLY_WITH("__vmalloc_area_node") },
{ { "vzalloc_node" },	BY(vmalloc_alloc_data), { SIZE }, ONLY_WITH("__vmalloc_area_node") },
{ { "vmalloc_user" },	BY(vmalloc_alloc_data), { SIZE }, ONLY_WITH("__vmalloc_area_node") },
{ { "vmalloc_32" },	BY(vmalloc_alloc_data), { SIZE }, ONLY_WITH("__vmalloc_area_node") },
{ { "vmalloc_32_user" }, BY(vmalloc_alloc_data), { SIZE }, ONLY_WITH("__vmalloc_area_node") },
{ { "vrealloc_node_align_noprof", "vrealloc_noprof" },
  BY(vmalloc_realloc), { POINTER, SIZE, THEN_ALIGNMENT GFP }, OPTIONAL },
{ { "vmap" },				BY(vmalloc_vmap), { PAGES, NR_PAGES, VM_FLAGS, PROT } },
{ { "vm_map_ram" },			BY(vmalloc_map_ram), { PAGES, NR_PAGES } },
{ { "vfree" },				BY(vmalloc_free), { POINTER } },
{ { "vfree_atomic" },			BY(vmalloc_free), { POINTER } },
{ { "vunmap" },				BY(vmalloc_free), { POINTER } },
{ { "vm_unmap_ram" },			BY(vmalloc_free), { POINTER } },
{ { "vmalloc_to_page" },		BY(vmalloc_lookup), { POINTER } },
{ { "set_memory_ro" },			BY(vmalloc_protect), { ADDRESS } },

/* Per-CPU memory. */
{ { "pcpu_alloc_noprof", "pcpu_alloc" }, BY(percpu_alloc), { SIZE, ALIGNMENT, RESERVED, GFP },
					ONLY_WITH("free_percpu") },
{ { "free_percpu" },			BY(percpu_free), { POINTER }, OPTIONAL },

/* Functions that round their size up. */
{ { "devm_kmalloc" },			BY(managed_alloc), { OTHER, SIZE }, OPTIONAL },
{ { "devm_krealloc" },			BY(managed_alloc), { OTHER, POINTER, SIZE }, OPTIONAL },
{ { "dma_alloc_attrs" },		BY(coherent_alloc), { OTHER, SIZE },
					ONLY_WITH("dma_free_attrs") },
{ { "dma_free_attrs" },			BY(coherent_free), { OTHER, SIZE, POINTER }, OPTIONAL },

/* Allocators that cut pages up. */
{ { "dma_pool_create_node", "dma_pool_create" },
  BY(dma_pool_made), { NAME, OTHER, SIZE, ALIGNMENT, BOUNDARY }, ONLY_WITH("dma_pool_free") },
{ { "dma_pool_alloc" },			BY(dma_pool_taken), { DMA_POOL }, OPTIONAL },
{ { "dma_pool_free" },			BY(dma_pool_given), { DMA_POOL, POINTER, HANDLE }, OPTIONAL,
					STORE_IN(real_dma_pool_free) },
{ { "dma_pool_destroy" },		BY(dma_pool_ended), { DMA_POOL }, OPTIONAL },
{ { "__page_frag_alloc_align", "page_frag_alloc_align", "page_frag_alloc" },
  BY(fragment_alloc), { OTHER, SIZE, GFP }, OPTIONAL },

/* Other addresses for the same memory. */
{ { "slow_virt_to_phys" },		BY(mapping_to_phys), { }, NEEDED_WITH(CONFIG_X86) },
{ { "remap_pfn_range" },		BY(mapping_user_pfns), { OTHER, OTHER, PFN, SIZE } },
/* For the drivers that have a mmap_prepare(). */
{ { "remap_pfn_range_track" },		BY(mapping_user_pfns), { OTHER, OTHER, PFN, SIZE }, OPTIONAL },
{ { "vm_insert_page" },			BY(mapping_user_page), { OTHER, OTHER, PAGE } },
{ { "vmf_insert_pfn_prot" },		BY(mapping_user_pfn), { OTHER, OTHER, PFN } },
{ { "finish_fault" },			BY(mapping_user_fault), { FAULT } },

/* Mempools. */
{ { "mempool_alloc_noprof", "mempool_alloc" }, BY(reserve_take), { POOL } },
{ { "mempool_alloc_preallocated" },	BY(reserve_take), { POOL }, OPTIONAL },
{ { "mempool_alloc_bulk_noprof" },	BY(reserve_take_bulk), { POOL, OBJECTS, NR_ELEMENTS }, OPTIONAL },
{ { "mempool_free" },			BY(reserve_refill), { POINTER, POOL } },
{ { "mempool_exit" },			BY(reserve_drain), { POOL } },
{ { "mempool_destroy" },		BY(reserve_drain), { POOL } },
{ { "mempool_resize" },			BY(reserve_drain), { POOL } },

/* Callbacks that are queued on a member of an object, beside those of active/kinds.c. */
{ { "kvfree_call_rcu" },		BY(callback_queue), { CALLBACK }, OPTIONAL,
					UNLESS("kvfree_rcu_cb") },
{ { "task_work_add" },			BY(callback_queue), { OTHER, CALLBACK }, OPTIONAL },
{ { "irq_work_queue_on" },		BY(callback_queue), { WORK }, OPTIONAL },
