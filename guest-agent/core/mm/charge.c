// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Charges to memory cgroups, by functions that the kernel does not export. */
#include <linux/memcontrol.h>

#include "core/hypercall.h"
#include "core/mm/charge.h"
#include "core/mm/mapping.h"

static int (*charge)(struct page *page, gfp_t gfp, int order);
static void (*uncharge)(struct page *page, int order);
static void (*mod_state)(struct mem_cgroup *memcg, int item, int change);

bool pages_are_charged(struct page *page)
{
	return charge && PageMemcgKmem(compound_head(page));
}

void __nocfi pages_charge(struct page *page, unsigned int order)
{
	charge(page, __GFP_NOFAIL, order);
}

void __nocfi pages_uncharge(struct page *page, unsigned int order)
{
	if (pages_are_charged(page))
		uncharge(page, order);
}

#if defined(HAVE_NR_VMALLOC)
/* The node's count goes with the cgroup's, and vfree() has yet to take the page off that. */
static void uncount_vmalloc(struct page *page)
{
	count_page(page, NR_VMALLOC, -1);
	count_page(scratch_page, NR_VMALLOC, 1);
}
#elif defined(HAVE_MEMCG_VMALLOC)
static void __nocfi uncount_vmalloc(struct page *page)
{
	unsigned long flags;

	rcu_read_lock();
	local_irq_save(flags);
	mod_state(folio_memcg(page_folio(page)), MEMCG_VMALLOC, -1);
	local_irq_restore(flags);
	rcu_read_unlock();
}
#else
static void uncount_vmalloc(struct page *page)
{
}
#endif

void page_uncount_vmalloc(struct page *page)
{
	if (pages_are_charged(page))
		uncount_vmalloc(page);
}

/* A kernel without __memcg_kmem_charge_page() charges no kernel memory to cgroups. */
int charges_init(void)
{
	charge = kernel_function("__memcg_kmem_charge_page");
	uncharge = kernel_function("__memcg_kmem_uncharge_page");
	mod_state = kernel_function("__mod_memcg_state") ?: kernel_function("mod_memcg_state");
	if (charge && (!uncharge || !mod_state))
		return give_up(-ENOENT, "cannot find how this kernel uncharges a memory cgroup");
	return 0;
}
