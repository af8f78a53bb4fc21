// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * vmalloc(), vmap() and vm_map_ram(). The kernel's own guard page is unmapped, so touching it is an
 * oops. A watched area is made one page longer instead, and that page is closed.
 */
#include <linux/irq_work.h>
#include <linux/vmalloc.h>

#include "alloc/alloc.h"

static DEFINE_RAW_SPINLOCK(areas_lock);
static struct rb_root areas; /* under areas_lock */
static bool any_closed __read_mostly;

void vmalloc_expect_closed_pages(void)
{
	WRITE_ONCE(any_closed, true);
}

static int compare_address(const void *address, const struct rb_node *node)
{
	const struct slot *slot = rb_entry(node, struct slot, node);

	return address < slot->base ? -1 : address >= slot->base + slot->span;
}

static bool is_before(struct rb_node *a, const struct rb_node *b)
{
	return compare_address(rb_entry(a, struct slot, node)->base, b) < 0;
}

struct slot *vmalloc_slot_of(const void *address)
{
	struct rb_node *node;
	unsigned long flags;

	address = untagged(address);
	if (RB_EMPTY_ROOT(&areas) || in_nmi() || !is_vmalloc_addr(address))
		return NULL;
	raw_spin_lock_irqsave(&areas_lock, flags);
	node = rb_find(address, &areas, compare_address);
	raw_spin_unlock_irqrestore(&areas_lock, flags);
	return rb_entry_safe(node, struct slot, node);
}

static void *watch_area(struct slot *slot, void *base, unsigned long size,
			struct hvsan_event *event)
{
	unsigned long flags;

	if (!base) {
		slot_destroy(slot);
		return NULL;
	}
	slot->base = base;
	slot->object = base;
	slot->size = size;
	slot->capacity = PAGE_ALIGN(size);
	slot->span = slot->capacity + PAGE_SIZE;
	slot->memory = HVSAN_MEM_VMALLOC;

	vmalloc_expect_closed_pages();
	raw_spin_lock_irqsave(&areas_lock, flags);
	rb_add(&slot->node, &areas, is_before);
	raw_spin_unlock_irqrestore(&areas_lock, flags);
	slot_begin(slot, event);
	slot_arm(slot, event->flags & HVSAN_EXACT, true);
	area_forbid_tail(slot);
	return slot->object;
}

static struct slot *claim(const struct call *call, gfp_t gfp, struct hvsan_event *event)
{
	struct slot *slot;

	event_init(event, HVSAN_EV_ALLOC, NULL, 0);
	if (!watch_claim(call, NULL, event))
		return NULL;
	reclaim_some();
	slot = slot_create(gfp);
	if (!slot)
		count_no_room();
	return slot;
}

static void unmap_vmalloc(struct slot *slot)
{
	vfree(slot->base);
}

static void unmap_vmap(struct slot *slot)
{
	vunmap(slot->base);
}

static void unmap_ram(struct slot *slot)
{
	vm_unmap_ram(slot->base, PHYS_PFN(slot->span));
}

enum {
	SIZE,
	ALIGNMENT,
	START,
	END,
	GFP,
	PROT,
	VM_FLAGS
};

/* Stacks, which the CPU itself must reach, are told by their alignment; code by its range. */
static bool wants_vmalloc(const struct call *call)
{
	return call->args[ALIGNMENT] <= PAGE_SIZE && call->args[START] == VMALLOC_START &&
	       call->args[PROT] == pgprot_val(PAGE_KERNEL) && call->args[SIZE] &&
	       PHYS_PFN(call->args[SIZE]) < totalram_pages() && watch_may_claim(call);
}

static unsigned long handle_vmalloc(struct call *call)
{
	unsigned long size = call->args[SIZE];
	struct hvsan_event event;
	struct slot *slot = claim(call, call_gfp(call), &event);

	if (!slot)
		return call_original(call);
	slot->unmap = unmap_vmalloc;
	slot->slack_is_ours = !(call->args[VM_FLAGS] & VM_USERMAP);
	call->args[SIZE] = PAGE_ALIGN(size) + PAGE_SIZE;
	if (tags_on())
		call->args[PROT] = pgprot_val(tags_checked_prot(PAGE_KERNEL));
	call->args[VM_FLAGS] &= ~(unsigned long)VM_ALLOW_HUGE_VMAP;
	return (unsigned long)watch_area(slot, (void *)call_original(call), size, &event);
}

/* Both mapping functions start with the pages and their number. */
static unsigned long map_with_guard(struct call *call, void (*unmap)(struct slot *slot))
{
	unsigned int count = call->args[1];
	struct hvsan_event event;
	struct slot *slot = claim(call, GFP_NOIO, &event);
	struct page **pages;
	void *base;

	if (!slot)
		return call_original(call);
	pages = kmalloc_array(count + 1UL, sizeof(struct page *), spare_gfp(GFP_NOIO));
	if (!pages) {
		slot_destroy(slot);
		count_no_room();
		return call_original(call);
	}
	memcpy(pages, (void *)call->args[0], count * sizeof(struct page *));
	pages[count] = scratch_page;
	call->args[0] = (unsigned long)pages;
	call->args[1] = count + 1;
	base = (void *)call_original(call);
	kfree(pages);

	slot->unmap = unmap;
	return (unsigned long)watch_area(slot, base, PFN_PHYS(count), &event);
}

static bool wants_map_ram(const struct call *call)
{
	return (unsigned int)call->args[1] && watch_may_claim(call);
}

/* With other flags, the area keeps the caller's array of pages. */
static bool wants_vmap(const struct call *call)
{
	return !(call->args[2] & ~(unsigned long)(VM_MAP | VM_ALLOC)) &&
	       call->args[3] == pgprot_val(PAGE_KERNEL) && wants_map_ram(call);
}

static unsigned long handle_vmap(struct call *call)
{
	return map_with_guard(call, unmap_vmap);
}

static unsigned long handle_map_ram(struct call *call)
{
	return map_with_guard(call, unmap_ram);
}

static bool wants_area(const struct call *call)
{
	return vmalloc_slot_of(call_pointer(call));
}

static unsigned long handle_free(struct call *call)
{
	void *pointer = call_pointer(call);
	struct slot *slot = vmalloc_slot_of(pointer);
	bool owns_pages = slot && slot->unmap == unmap_vmalloc;

	if (!slot || !slot_take(slot, pointer, SLOT_FREED, call))
		return 0;
	area_give_up_slack(slot);
	/* Held against release, which would unmap the area under range_detach(). */
	hold_releases();
	slot_retire(slot, 0, call);
	if (!owns_pages)
		range_detach(slot->base, slot->span);
	allow_releases();
	reclaim_some();
	return 0;
}

/* The kernel would grow the object in place, over its guard. */
static unsigned long handle_realloc(struct call *call)
{
	void *old = call_pointer(call), *new;
	struct slot *slot = vmalloc_slot_of(old);
	unsigned long size = call->args[1];

	if (!size || !slot || slot_offset(slot, old) || slot->state != SLOT_LIVE)
		return handle_free(call);
	if (size <= slot->capacity) {
		area_allow_tail(slot);
		slot_resize(slot, size, call, true);
		area_forbid_tail(slot);
		return (unsigned long)old;
	}
	call->args[0] = 0;
	new = (void *)call_through(call);
	if (new) {
		memcpy(new, old, slot->size);
		call->args[0] = (unsigned long)old;
		handle_free(call);
	}
	return (unsigned long)new;
}

static bool wants_to_page(const struct call *call)
{
	return READ_ONCE(any_closed);
}

/* This reads the page table, window bit and all. Its caller can then reach the whole page. */
static unsigned long handle_to_page(struct call *call)
{
	struct slot *slot = vmalloc_slot_of(call_pointer(call));

	if (slot)
		area_give_up_slack(slot);
	return (unsigned long)page_outside_window((struct page *)call_through(call));
}

/* Unmapping sleeps, and a release can come with any lock held, a workqueue's too. */
static LLIST_HEAD(to_unmap);

static void unmap_released(struct work_struct *work)
{
	struct slot *slot, *next;
	unsigned long flags;

	llist_for_each_entry_safe(slot, next, llist_del_all(&to_unmap), to_unmap) {
		raw_spin_lock_irqsave(&areas_lock, flags);
		rb_erase(&slot->node, &areas);
		raw_spin_unlock_irqrestore(&areas_lock, flags);
		span_forget(slot->base, slot->span);
		slot->unmap(slot);
		slot_destroy(slot);
	}
}

static DECLARE_WORK(unmap_work, unmap_released);

static void start_unmap_work(struct irq_work *work)
{
	schedule_work(&unmap_work);
}

static DEFINE_IRQ_WORK(unmap_kick, start_unmap_work);

void vmalloc_release(struct slot *slot)
{
	if (llist_add(&slot->to_unmap, &to_unmap))
		irq_work_queue(&unmap_kick);
}

#define FREE .wants = wants_area, .handle = handle_free, .pointer_arg = 1

static struct hook to_page_hook = {
	{ "vmalloc_to_page" },
	.wants = wants_to_page,
	.handle = handle_to_page,
	.pointer_arg = 1,
};

static struct hook hooks[] = {
	{ { "__vmalloc_node_range_noprof", "__vmalloc_node_range" },
	  .wants = wants_vmalloc,
	  .handle = handle_vmalloc,
	  .gfp_arg = GFP + 1 },
	{ { "vmap" }, .wants = wants_vmap, .handle = handle_vmap },
	{ { "vm_map_ram" }, .wants = wants_map_ram, .handle = handle_map_ram },
	{ { "vrealloc_noprof" },
	  .optional = true,
	  .wants = wants_area,
	  .handle = handle_realloc,
	  .pointer_arg = 1 },
	{ { "vfree" }, FREE },
	{ { "vfree_atomic" }, FREE },
	{ { "vunmap" }, FREE },
	{ { "vm_unmap_ram" }, FREE },
};

int vmalloc_hooks_init(void)
{
	int error = hooks_add(&to_page_hook, 1);

	if (error || !config_has(HVSAN_WATCH_VMALLOC))
		return error;
	return hooks_add(hooks, ARRAY_SIZE(hooks));
}
