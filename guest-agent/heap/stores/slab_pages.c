// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Making pages pass for a slab, and undoing that. */
#include "compat.h"
#include "core/mm/arena.h"
#include "core/mm/caches.h"
#include "core/mm/gfp.h"
#include "heap/marks.h"
#include "heap/quarantine.h"
#include "heap/stores/slab_pages.h"

void (*make_compound)(struct page *page, unsigned int order);

static atomic_long_t nr_from_guest;

static unsigned long most_from_guest(void)
{
	return totalram_pages() / 2;
}

unsigned long slab_pages_limit(void)
{
	return arena_size ?: PFN_PHYS(most_from_guest());
}

static struct page *get_from_guest(unsigned int order, gfp_t gfp)
{
	struct page *page = NULL;

	if (atomic_long_read(&nr_from_guest) + BIT(order) <= most_from_guest())
		page = uninjected(alloc_pages(gfp | __GFP_COMP, order));
	if (page)
		atomic_long_add(BIT(order), &nr_from_guest);
	return page;
}

/* A page of the arena that is not in use is as the kernel left it: reserved, with one reference. */
void __nocfi arena_pages_issue(struct page *head, unsigned int order)
{
	unsigned long i;

	for (i = 0; i < BIT(order); i++) {
		__ClearPageReserved(head + i);
		set_page_count(head + i, !i);
	}
	make_compound(head, order);
}

static struct page *get_from_arena(unsigned int order)
{
	void *base = order <= LARGEST_PAGE_ORDER ? arena_get(order) : NULL;

	if (!base)
		return NULL;
	arena_pages_issue(virt_to_page(base), order);
	return virt_to_page(base);
}

static void reserve_again(struct page *page)
{
	unsigned long zone_and_node = page_flags_word(page) & ~(BIT(NR_PAGEFLAGS) - 1);

	memset(page, 0, sizeof(*page));
	page_flags_word(page) = zone_and_node;
	atomic_set(&page->_mapcount, -1);
	init_page_count(page);
	__SetPageReserved(page);
}

/* The last reference must never go, or the kernel would take the pages for its own. */
bool arena_pages_withdraw(struct page *head, unsigned int order)
{
	unsigned long i = BIT(order);

	if (!page_ref_freeze(head, 1))
		return false;
	while (i--)
		reserve_again(head + i);
	return true;
}

/*
 * To the allocator, an active slab is one from the emergency reserves, whose objects it keeps out
 * of its sheaves. So a free that no hook has seen still comes to the slow path, which has one.
 */
static void mark_slab_page(struct page *page)
{
	set_slab_type(page);
	set_bit(PG_active, &page_flags_word(page));
}

static void unmark_slab_page(struct page *page)
{
	clear_bit(PG_active, &page_flags_word(page));
	clear_slab_type(page);
}

void *slab_pages_get(unsigned int order, gfp_t gfp, gfp_t zone)
{
	struct page *page;

	if (arena_size && !zone)
		page = get_from_arena(order);
	else
		page = get_from_guest(order, spare_gfp(gfp) | zone);
	if (!page)
		return NULL;
	mark_slab_page(page);
	return page_address(page);
}

void slab_pages_put(void *base, unsigned long size)
{
	struct page *page = virt_to_page(base);

	mark_pages(base, size, 0);
	span_forget(base, size);
	page_set_cache(page, NULL);
	unmark_slab_page(page);
	if (!in_arena(base)) {
		atomic_long_sub(PHYS_PFN(size), &nr_from_guest);
		put_page(page);
	} else if (arena_pages_withdraw(page, get_order(size))) {
		arena_put(base, get_order(size));
	}
}

int slab_pages_init(void)
{
	make_compound = kernel_function("prep_compound_page");
	return make_compound ? 0 : give_up(-ENOENT, "this kernel has no prep_compound_page()");
}
