// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Allocating and freeing through each of the kernel's public interfaces, as a driver would. */

/* A copy of an inline function would lie in the agent's own code, and its calls go unseen. */
#undef inline
#define inline inline __attribute__((__always_inline__)) __gnu_inline __maybe_unused notrace

#include <linux/mempool.h>
#include <linux/pagemap.h>
#include <linux/skbuff.h>

#include "core/hypercall.h"
#include "heap/quarantine.h"
#include "hooks/handlers/handlers.h"
#include "self_test/proof.h"
#include "self_test/self_test.h"
#include "watch/text.h"

/* A size that the compiler knows takes another way into the allocator than one that it does not. */
#define SMALL 100
#define LARGE (KMALLOC_MAX_CACHE_SIZE + 100)
#define TOO_LARGE (KMALLOC_MAX_SIZE + 100)
static size_t small __initdata = SMALL, large __initdata = LARGE;

#ifndef SKB_ALLOC_NAPI
#define SKB_ALLOC_NAPI 0
#endif

#define CACHE_SIZE 128
#define GFP GFP_KERNEL

/* @release may use what @allocate has returned, as p. */
#define PROVE(size, allocate, release)                                              \
	do {                                                                        \
		void *p = proof_tries(#allocate) ? (allocate) : NULL;               \
                                                                                    \
		if (prove_allocated(p, size, #allocate) && proof_tries(#release)) { \
			release;                                                    \
			prove_freed(p, size, #release);                             \
		}                                                                   \
	} while (0)

/* The allocator changes the array. */
#define ONE(object) ((void *[]){ object })

static void __init try_kmalloc(void)
{
	OPTIMIZER_HIDE_VAR(small);
	OPTIMIZER_HIDE_VAR(large);

	PROVE(SMALL, kmalloc(SMALL, GFP), kfree(p));
	PROVE(SMALL, kmalloc(small, GFP), kfree_sensitive(p));
	PROVE(SMALL, kmalloc_node(SMALL, GFP, 0), kfree_bulk(1, ONE(p)));
	PROVE(SMALL, kmalloc_node(small, GFP, 0), kvfree(p));
	PROVE(SMALL, kmalloc_track_caller(small, GFP), kvfree_sensitive(p, SMALL));
	PROVE(SMALL, kmalloc_node_track_caller(small, GFP, 0), kfree_const(p));
	PROVE(LARGE, kmalloc(LARGE, GFP), kfree(p));
	PROVE(LARGE, kmalloc(large, GFP), kvfree(p));
	PROVE(LARGE, kmalloc_node(LARGE, GFP, 0), kfree_bulk(1, ONE(p)));
	PROVE(SMALL, kvmalloc(small, GFP), kvfree(p));
	PROVE(LARGE, kvmalloc(large, GFP), kvfree(p));
	PROVE(SMALL, krealloc(NULL, small, GFP), kfree(krealloc(p, LARGE, GFP)));
	PROVE(SMALL, krealloc(kmalloc(1, GFP), small, GFP), kfree(krealloc(p, 0, GFP)));
#ifdef vrealloc
	PROVE(SMALL, kvrealloc(NULL, small, GFP), kvfree(kvrealloc(p, LARGE, GFP)));
	PROVE(LARGE, kvrealloc(kmalloc(1, GFP), large, GFP), kvfree(p));
#endif
#ifdef HAVE_KVFREE_ATOMIC
	PROVE(SMALL, kvmalloc(small, GFP), kvfree_atomic(p));
#endif
}

/* These may fail at any time, and on some CPUs always do. */
static void __init try_without_locks(void)
{
#ifdef HAVE_KFREE_NOLOCK
	void *object =
		proof_tries("kmalloc_nolock()") ? kmalloc_nolock(small, 0, NUMA_NO_NODE) : NULL;

	if (object && prove_allocated(object, SMALL, "kmalloc_nolock()")) {
		kfree_nolock(object);
		prove_freed(object, SMALL, "kfree_nolock()");
	}
#endif
#ifdef HAVE_PAGES_NOLOCK
	struct page *page =
		proof_tries("alloc_pages_nolock()") ? alloc_pages_nolock(0, NUMA_NO_NODE, 0) : NULL;

	if (page && prove_allocated(page_address(page), PAGE_SIZE, "alloc_pages_nolock()"))
		__free_page(page);
#endif
}

/* A kernel that cannot be asked to finish kfree_rcu() does so with kfree_bulk() or kvfree(). */
static void __init __nocfi try_kfree_rcu(void)
{
	void (*finish)(void) = kernel_function("kvfree_rcu_barrier");
	struct {
		long first;
		struct rcu_head rcu;
	} *object = finish ? kmalloc(sizeof(*object), GFP) : NULL;

	if (!finish || !proof_needs(object) || !proof_tries("kfree_rcu()"))
		return;
	kfree_rcu(object, rcu);
	finish();
	rcu_barrier();
	prove_freed(object, sizeof(*object), "kfree_rcu()");
}

static void *__init kmem_cache_alloc_bulk_of_one(struct kmem_cache *cache)
{
	void *object;

	return kmem_cache_alloc_bulk(cache, GFP, 1, &object) ? object : NULL;
}

static void __init try_caches(struct kmem_cache *cache)
{
	if (!proof_needs(cache))
		return;
	PROVE(CACHE_SIZE, kmem_cache_alloc(cache, GFP), kmem_cache_free(cache, p));
	PROVE(CACHE_SIZE, kmem_cache_alloc_node(cache, GFP, 0), kfree(p));
	PROVE(CACHE_SIZE, kmem_cache_alloc_bulk_of_one(cache),
	      kmem_cache_free_bulk(cache, 1, ONE(p)));
#ifdef HAVE_CACHE_ALLOC_LRU
	PROVE(CACHE_SIZE, kmem_cache_alloc_lru(cache, NULL, GFP), kmem_cache_free(cache, p));
#endif
}

static void __init try_mempools(void)
{
	mempool_t *pool = mempool_create_kmalloc_pool(1, SMALL);

	if (!proof_needs(pool))
		return;
	PROVE(SMALL, mempool_alloc(pool, GFP), mempool_free(p, pool));
#ifdef HAVE_MEMPOOL_PREALLOCATED
	if (reserve_refill.enabled())
		PROVE(SMALL, mempool_alloc_preallocated(pool), mempool_free(p, pool));
#endif
	mempool_destroy(pool);
}

static void *__init address_of(struct page *page)
{
	return page ? page_address(page) : NULL;
}

static void __init release_pages_of_one(void *address)
{
	struct page *page = virt_to_page(address);

	release_pages(&page, 1);
}

#ifdef alloc_page_array
/* With one page to get, the allocator would take its usual way. */
static void *__init alloc_pages_bulk_of_two(void)
{
	struct page *pages[2] = {};

	if (alloc_page_array(GFP, ARRAY_SIZE(pages), pages) == ARRAY_SIZE(pages))
		__free_page(pages[1]);
	return address_of(pages[0]);
}
#endif

static void __init try_pages(void)
{
	const unsigned int costly = PAGE_ALLOC_COSTLY_ORDER + 1;

	PROVE(PAGE_SIZE, address_of(alloc_pages(GFP, 0)), __free_pages(virt_to_page(p), 0));
	PROVE(PAGE_SIZE, address_of(alloc_pages_node(0, GFP, 0)), put_page(virt_to_page(p)));
	PROVE(PAGE_SIZE, (void *)get_zeroed_page(GFP), release_pages_of_one(p));
	PROVE(PAGE_SIZE, alloc_pages_exact(PAGE_SIZE, GFP), free_pages_exact(p, PAGE_SIZE));
	PROVE(PAGE_SIZE << 1, (void *)__get_free_pages(GFP, 1), free_pages((unsigned long)p, 1));
	PROVE(PAGE_SIZE << 1, address_of(alloc_pages(GFP | __GFP_COMP, 1)),
	      put_page(virt_to_page(p)));
	PROVE(PAGE_SIZE << costly, address_of(alloc_pages(GFP, costly)),
	      __free_pages(virt_to_page(p), costly));
#ifdef HAVE_FOLIO_ALLOC
	PROVE(PAGE_SIZE, address_of((void *)folio_alloc(GFP, 0)),
	      folio_put(page_folio(virt_to_page(p))));
#endif
#ifdef alloc_page_array
	PROVE(PAGE_SIZE, alloc_pages_bulk_of_two(), put_page(virt_to_page(p)));
#endif
}

static struct {
	const long *page;
	bool is_read, is_freed;
} across __initdata;

/* This CPU stays busy, since an idle one would flush by itself as it wakes. */
static void __init read_across_free(struct work_struct *work)
{
	(void)READ_ONCE(*across.page);
	smp_store_release(&across.is_read, true);
	while (!smp_load_acquire(&across.is_freed))
		cond_resched();
	prove_freed(across.page, PAGE_SIZE, "free_page() on another CPU");
}

/*
 * On x86-64 it is KVM that flushes the other CPUs' TLBs. Under another hypervisor KVM asks that one
 * to, and Hyper-V does not say what comes of it on AMD.
 */
static void __init try_other_cpu(void)
{
	unsigned int other = cpumask_any_but(cpu_online_mask, raw_smp_processor_id());
	struct work_struct work;

	if (!IS_ENABLED(CONFIG_X86_64) || other >= nr_cpu_ids || !proof_tries("get_zeroed_page()"))
		return;
	across.page = (const long *)get_zeroed_page(GFP);
	if (!prove_allocated(across.page, PAGE_SIZE, "get_zeroed_page()"))
		return;
	INIT_WORK_ONSTACK(&work, read_across_free);
	schedule_work_on(other, &work);
	/* A sleeper could be woken on the reader's CPU. */
	while (!smp_load_acquire(&across.is_read))
		cond_resched();
	free_page((unsigned long)across.page);
	smp_store_release(&across.is_freed, true);
	flush_work(&work);
	destroy_work_on_stack(&work);
}

static void __init try_vmalloc(void)
{
	struct page *page = alloc_page(GFP);

	if (!proof_needs(page))
		return;
	PROVE(SMALL, vmalloc(SMALL), vfree(p));
	PROVE(SMALL, vzalloc(SMALL), kvfree(p));
	PROVE(SMALL, vmalloc_node(SMALL, 0), vfree(p));
	PROVE(SMALL, vzalloc_node(SMALL, 0), vfree(p));
	PROVE(SMALL, vmalloc_user(SMALL), vfree(p));
	PROVE(SMALL, vmalloc_32(SMALL), vfree(p));
	PROVE(SMALL, __vmalloc(SMALL, GFP), vfree(p));
	PROVE(TOO_LARGE, kvmalloc(TOO_LARGE, GFP), kvfree(p));
	PROVE(PAGE_SIZE, vmap(&page, 1, VM_MAP, PAGE_KERNEL), vunmap(p));
	PROVE(PAGE_SIZE, vm_map_ram(&page, 1, NUMA_NO_NODE), vm_unmap_ram(p, 1));
#ifdef HAVE_VREALLOC
	PROVE(SMALL, vrealloc(NULL, SMALL, GFP), vfree(vrealloc(p, LARGE, GFP)));
#endif
	__free_page(page);
}

static void __init try_skbs(void)
{
#ifdef CONFIG_NET
	const size_t size = sizeof(struct sk_buff);

	PROVE(size, alloc_skb(SMALL, GFP), kfree_skb(p));
	local_bh_disable();
	PROVE(size, __alloc_skb(SMALL, GFP_ATOMIC, SKB_ALLOC_NAPI, NUMA_NO_NODE),
	      napi_consume_skb(p, 1));
	local_bh_enable();
#endif
}

int __init self_test(void)
{
	u64 start = ktime_get_ns();
	const struct code_range code = { (unsigned long)module_init_code(THIS_MODULE),
					 module_init_code_size(THIS_MODULE) };
	/* The cache stays, since destroying it would make every boot wait for RCU. */
	struct kmem_cache *cache = kmem_cache_create("hvsan_self_test", CACHE_SIZE, 0, 0, NULL);
	/* No page of the test's is left out of a sample, or counts towards one. */
	u32 sample_order = xchg(&shared->config.page_sample_order, U32_MAX);

	/* Another task could get a tagged object's slot, or any in a small guest, before the proof.
	 */
	WRITE_ONCE(quarantine_is_frozen, true);
	watched_text_add(0, TEXT_INIT, &code);
	proofs_begin();
	try_kmalloc();
	try_without_locks();
	try_kfree_rcu();
	try_caches(cache);
	try_mempools();
	try_pages();
	try_other_cpu();
	if (config_has(HVSAN_WATCH_VMALLOC))
		try_vmalloc();
	try_skbs();
	watched_text_remove(0, TEXT_INIT);
	WRITE_ONCE(quarantine_is_frozen, false);

	shared->config.page_sample_order = sample_order;
	hypercall_plain(HVSAN_OP_TESTED);
	pr_info("hvsan: the self-test took %llu ms\n", (ktime_get_ns() - start) / NSEC_PER_MSEC);
	return proofs_end();
}
