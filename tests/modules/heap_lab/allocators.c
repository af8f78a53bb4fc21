// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* kmalloc, pages and vmalloc. The number is a size, an order, or an offset from what is freed. */
#include "lab.h"

#include <linux/mm.h>
#include <linux/vmalloc.h>

/* A size that the compiler knows takes another way into the allocator. */
#define CONSTANT_SIZE 100

ALLOCATOR(kmalloc, kmalloc(lab->a, GFP_KERNEL))
ALLOCATOR(kzalloc, kzalloc(lab->a, GFP_KERNEL))
ALLOCATOR(kcalloc, kcalloc(lab->a, 1, GFP_KERNEL))
ALLOCATOR(kmalloc_atomic, kmalloc(lab->a, GFP_ATOMIC))
ALLOCATOR(kmalloc_dma, kmalloc(lab->a, GFP_KERNEL | GFP_DMA))
ALLOCATOR(kmalloc_account, kmalloc(lab->a, GFP_KERNEL_ACCOUNT))
ALLOCATOR(kmalloc_node, kmalloc_node(lab->a, GFP_KERNEL, 0))
ALLOCATOR(kmalloc_100, kmalloc(CONSTANT_SIZE, GFP_KERNEL))
ALLOCATOR(kmalloc_node_100, kmalloc_node(CONSTANT_SIZE, GFP_KERNEL, 0))
ALLOCATOR(kmalloc_10000, kmalloc(100 * CONSTANT_SIZE, GFP_KERNEL))
ALLOCATOR(kmalloc_node_10000, kmalloc_node(100 * CONSTANT_SIZE, GFP_KERNEL, 0))
ALLOCATOR(krealloc, krealloc(lab->object, lab->a, GFP_KERNEL))
ALLOCATOR(krealloc_zero, krealloc(lab->object, lab->a, GFP_KERNEL | __GFP_ZERO))
ALLOCATOR(kvmalloc, kvmalloc(lab->a, GFP_KERNEL))

/* The old size is b. */
#if SINCE(6, 12)
ALLOCATOR(kvrealloc, kvrealloc(lab->object, lab->a, GFP_KERNEL))
#else
ALLOCATOR(kvrealloc, kvrealloc(lab->object, lab->b, lab->a, GFP_KERNEL))
#endif

#if SINCE(6, 18)
ALLOCATOR(kmalloc_nolock, kmalloc_nolock(lab->a, 0, NUMA_NO_NODE))
ACTION(kfree_nolock, kfree_nolock(lab_at(lab)))
/* The alignment is b. */
ALLOCATOR(krealloc_aligned, krealloc_node_align(lab->object, lab->a, lab->b, GFP_KERNEL, 0))
#endif

ACTION(kfree, kfree(lab_at(lab)))
ACTION(kfree_sensitive, kfree_sensitive(lab_at(lab)))
ACTION(kvfree, kvfree(lab_at(lab)))

VERB(kfree_bulk)
{
	/* The allocator clears the array as it goes. */
	void *objects[] = { lab->object, kmalloc(CONSTANT_SIZE, GFP_KERNEL) };

	REQUIRE(objects[1]);
	kfree_bulk(ARRAY_SIZE(objects), objects);
	return 0;
}

ALLOCATOR(get_free_pages, __get_free_pages(GFP_KERNEL, lab->a))
ALLOCATOR(get_zeroed_page, get_zeroed_page(GFP_KERNEL))
ALLOCATOR(alloc_pages_exact, alloc_pages_exact(lab->a, GFP_KERNEL))
ACTION(free_pages, free_pages((unsigned long)lab->object, lab->a))
ACTION(free_pages_exact, free_pages_exact(lab->object, lab->a))
ACTION(get_page, get_page(virt_to_page(lab->object)))
ACTION(put_page, put_page(virt_to_page(lab->object)))

VERB(alloc_pages)
{
	struct page *page = alloc_pages(GFP_KERNEL | __GFP_COMP, lab->a);

	REQUIRE(page);
	lab->owner = page;
	lab->object = page_address(page);
	return 0;
}

ALLOCATOR(vmalloc, vmalloc(lab->a))
ALLOCATOR(vzalloc, vzalloc(lab->a))
ALLOCATOR(vmalloc_node, vmalloc_node(lab->a, 0))
#if SINCE(7, 3)
ALLOCATOR(vrealloc, vrealloc(lab->object, lab->a, GFP_KERNEL))
#endif
ACTION(vfree, vfree(lab->object))

/* These map the page from "alloc_pages 0", and "drop_page" frees it. */
ALLOCATOR(vmap, vmap((struct page **)&lab->owner, 1, VM_MAP, PAGE_KERNEL))
ALLOCATOR(vm_map_ram, vm_map_ram((struct page **)&lab->owner, 1, NUMA_NO_NODE))
ACTION(vunmap, vunmap(lab->object))
ACTION(vm_unmap_ram, vm_unmap_ram(lab->object, 1))
ACTION(drop_page, put_page((struct page *)lab->owner))

/* Work on an address instead of an allocation. */
ACTION(point_at, lab->object = (char *)lab->a)
ACTION(point_past_global, lab->object = lab_scratch + sizeof(lab_scratch))
ACTION(point_past_local, lab->object = (char *)(lab + 1))

/* Hold on to a second pointer, which goes stale. */
ACTION(remember, lab->owner = lab->object)

/* Keep a pointer under the number a, for a later line. */
static char *kept[256];
ACTION(keep, kept[(u8)lab->a] = lab->object)
ALLOCATOR(point_at_kept, kept[(u8)lab->a])

VERB(swap)
{
	void *other = lab->owner;

	lab->owner = lab->object;
	lab->object = other;
	return 0;
}
