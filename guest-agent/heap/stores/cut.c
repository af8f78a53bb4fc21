// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * A guard has to be the very next physical page. So the block that kmalloc() returned is exchanged
 * for one of the same size that is cut from the middle of a bigger one. Of the rest, one page on
 * each side is kept as a guard, and all others are freed at once:
 *
 *   |  freed  |G|== block ==|G|     freed     |
 */
#include <linux/memcontrol.h>
#include <linux/mm.h>

#include "compat.h"
#include "core/mm/charge.h"
#include "core/mm/fill.h"
#include "core/mm/gfp.h"
#include "heap/quarantine.h"
#include "heap/stores/cut.h"
#include "heap/stores/slab_pages.h"

/* Guards keep the free pages around them from merging, so only this share of RAM gets any. */
#define GUARDED_SHARE 4

static atomic_long_t cut_pages; /* in the bigger blocks that live objects were cut from */

struct guards {
	bool left, right;
};

/* Each guard doubles the block to cut from. */
static struct guards guards_wanted(unsigned long size)
{
	unsigned int spare_orders = LARGEST_PAGE_ORDER - get_order(size);

	return (struct guards){ .left = spare_orders > 1, .right = spare_orders > 0 };
}

static struct guards guards_of(const struct slot *slot)
{
	void *block = untagged(slot->object);

	return (struct guards){
		.left = block != slot->base,
		.right = block + slot->capacity != slot->base + slot->span,
	};
}

static unsigned int cut_order(unsigned int order, struct guards guards)
{
	return order + guards.left + guards.right;
}

/* Returns the head of the new block, or NULL. */
static struct page *__nocfi cut_block(unsigned int order, struct guards guards, gfp_t gfp)
{
	unsigned long total = BIT(cut_order(order, guards)), i;
	unsigned long first = guards.left ? BIT(order) : 0, end = first + BIT(order);
	struct page *pages = NULL;

	gfp = spare_gfp(gfp) | (gfp & (__GFP_ZERO | GFP_DMA | GFP_DMA32));
	if (atomic_long_add_return(total, &cut_pages) <= totalram_pages() / GUARDED_SHARE)
		pages = uninjected(alloc_pages(gfp, cut_order(order, guards)));
	if (!pages) {
		atomic_long_sub(total, &cut_pages);
		return NULL;
	}
	split_page(pages, cut_order(order, guards));
	for (i = 0; i < total; i++) {
		if (i + guards.left < first || i >= end + guards.right)
			__free_page(pages + i);
		else if (i > first && i < end)
			set_page_count(pages + i, 0);
	}
	make_compound(pages + first, order);
	return pages + first;
}

static void count_as_slab(struct page *head, int sign)
{
	count_page(head, NR_SLAB_UNRECLAIMABLE_B, sign * (int)page_size(head));
}

/* The new block is filled, charged and counted as the old one was. */
static void *exchange_block(void *old, struct page *new, unsigned long size)
{
	bool charged = pages_are_charged(virt_to_page(old));

	copy_bytes(page_address(new), old, size);
	kfree(old);
	if (charged)
		pages_charge(new, compound_order(new));
	count_as_slab(new, 1);
	return page_address(new);
}

void cut_place(struct slot *slot, void *block, gfp_t gfp)
{
	struct guards guards = guards_wanted(slot->size);
	unsigned int order = get_order(slot->size);
	struct page *guarded = guards.right ? cut_block(order, guards, gfp) : NULL;

	if (guarded) {
		block = exchange_block(block, guarded, slot->size);
		slot->cut_pages = BIT(cut_order(order, guards));
	} else {
		guards = (struct guards){};
	}
	slot->object = block;
	slot->base = block - guards.left * PAGE_SIZE;
	slot->span = slot->capacity + (guards.left + guards.right) * PAGE_SIZE;
}

static void refund_cut(struct slot *slot)
{
	atomic_long_sub(slot->cut_pages, &cut_pages);
	slot->cut_pages = 0;
}

void cut_quarantine(struct slot *slot)
{
	struct page *head = virt_to_page(untagged(slot->object));

	refund_cut(slot);
	/*
	 * The count of slab memory goes down for the cgroup and the node, and once the block has no
	 * cgroup, up again for the node alone: its release from the quarantine will take it off.
	 */
	if (pages_are_charged(head)) {
		count_as_slab(head, -1);
		pages_uncharge(head, compound_order(head));
		count_as_slab(head, 1);
	}
	quarantine_count_pages(head, PHYS_PFN(slot->span));
}

void cut_drop_guards(struct slot *slot)
{
	struct guards guards = guards_of(slot);

	if (guards.left)
		free_page((unsigned long)slot->base);
	if (guards.right)
		free_page((unsigned long)slot->base + slot->span - PAGE_SIZE);
	refund_cut(slot);
}

/* Newer kernels mark the blocks of kmalloc(), and their kfree() takes no other. */
void cut_release(struct slot *slot)
{
	struct page *head = virt_to_page(untagged(slot->object));

	quarantine_count_pages(head, -PHYS_PFN(slot->span));
	if (guards_of(slot).right) {
		count_as_slab(head, -1);
		put_page(head);
	} else {
		kfree(untagged(slot->object));
	}
}
