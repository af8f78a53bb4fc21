// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The page allocator's side doors. */
#include "lab.h"

#include <linux/mm.h>
#include <linux/pagemap.h>
#include <linux/vmalloc.h>

#if SINCE(6, 6)
#include <net/page_pool/helpers.h>
#else
#include <net/page_pool.h>
#endif

/* More than a word has bits, and more than a folio batch holds. */
#define MANY 100

static void *address_of(struct page *page)
{
	return page ? page_address(page) : NULL;
}

ALLOCATOR(alloc_movable, address_of(alloc_page(GFP_HIGHUSER_MOVABLE)))

#if SINCE(6, 14)
#define alloc_pages_bulk_array alloc_pages_bulk
#endif

#if SINCE(5, 16)
ALLOCATOR(folio_alloc_movable, address_of(folio_page(folio_alloc(GFP_HIGHUSER_MOVABLE, 0), 0)))

/* The object is page a of the array, which has one page in it from the start. */
VERB(alloc_pages_bulk)
{
	struct page *pages[MANY] = { [MANY / 2] = alloc_page(GFP_KERNEL) };
	const struct page *given = pages[MANY / 2];

	for (int tries = 0; alloc_pages_bulk_array(GFP_KERNEL, MANY, pages) < MANY; tries++)
		REQUIRE(tries < MANY);
	REQUIRE(pages[MANY / 2] == given);
	lab->object = page_address(pages[lab->a]);
	for (int i = 0; i < MANY; i++) {
		if (i != lab->a)
			put_page(pages[i]);
	}
	return 0;
}
#endif

#if SINCE(5, 16) && !SINCE(6, 14)
VERB(alloc_pages_list)
{
	struct page *page, *next;
	LIST_HEAD(list);

	REQUIRE(alloc_pages_bulk_list(GFP_KERNEL, 4, &list));
	lab->object = page_address(list_last_entry(&list, struct page, lru));
	list_for_each_entry_safe(page, next, &list, lru) {
		list_del(&page->lru);
		if (page_address(page) != lab->object)
			put_page(page);
	}
	return 0;
}
#endif

/* The object's page goes in the middle of a batch of others. */
VERB(release_pages)
{
	struct page *pages[MANY];

	for (int i = 0; i < MANY; i++) {
		pages[i] = i == MANY / 2 ? virt_to_page(lab->object) : alloc_page(GFP_KERNEL);
		REQUIRE(pages[i]);
	}
	release_pages(pages, MANY);
	return 0;
}

#if !SINCE(6, 13)
VERB(put_pages_list)
{
	LIST_HEAD(list);

	list_add(&virt_to_page(lab->object)->lru, &list);
	put_pages_list(&list);
	return 0;
}
#endif

VERB(page_pool_alloc)
{
	const struct page_pool_params params = { .pool_size = 16, .nid = NUMA_NO_NODE };

	lab->owner = page_pool_create(&params);
	REQUIRE(!IS_ERR(lab->owner));
	lab->object = address_of(page_pool_alloc_pages(lab->owner, GFP_KERNEL));
	REQUIRE(lab->object);
	return 0;
}

VERB(page_pool_destroy)
{
	page_pool_put_full_page(lab->owner, virt_to_page(lab->object), false);
	page_pool_destroy(lab->owner);
	return 0;
}

/* Go on with the page behind offset a of a vmalloc area, and remember the area. */
VERB(vmalloc_to_page)
{
	lab->owner = lab->object;
	lab->object = address_of(vmalloc_to_page(lab->owner + lab->a));
	return 0;
}

ACTION(vfree_remembered, vfree(lab->owner))

#ifdef CONFIG_CONTIG_ALLOC
#if SINCE(6, 17)
#define ANY_RANGE ACR_FLAGS_NONE
#else
#define ANY_RANGE MIGRATE_MOVABLE
#endif

/* Take a block of order a by its address, again and again, as CMA does. */
VERB(retake_range)
{
	struct page *block = alloc_pages(GFP_KERNEL | __GFP_MOVABLE, lab->a);
	unsigned long pfn, count = BIT(lab->a);

	REQUIRE(block);
	pfn = page_to_pfn(block);
	__free_pages(block, lab->a);
	for (int i = 0; i < 3; i++) {
		REQUIRE(!alloc_contig_range(pfn, pfn + count, ANY_RANGE, GFP_KERNEL));
		free_contig_range(pfn, count);
	}
	return 0;
}
#endif
