// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Watched areas of vmalloc space. */
#include <linux/irq_work.h>
#include <linux/mm.h>
#include <linux/vmalloc.h>

#include "core/mm/charge.h"
#include "core/mm/mapping.h"
#include "dma/mappings.h"
#include "heap/quarantine.h"
#include "heap/stores/areas.h"
#include "heap/stores/pages.h"

static DEFINE_RAW_SPINLOCK(areas_lock);
static struct rb_root areas; /* under areas_lock */
static struct vm_struct *(*find_vm)(const void *address);
bool vmalloc_has_closed_pages __read_mostly;

static int compare_address(const void *address, const struct rb_node *node)
{
	const struct slot *slot = rb_entry(node, struct slot, node);

	return address < slot->base ? -1 : address >= slot->base + slot->span;
}

static bool is_before(struct rb_node *a, const struct rb_node *b)
{
	return compare_address(rb_entry(a, struct slot, node)->base, b) < 0;
}

struct slot *area_slot_of(const void *address)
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

/*
 * Free one page ahead of its area. The real vfree() will drop a reference to every page in the
 * array, so the scratch page takes this one's place.
 */
static void free_area_page(struct vm_struct *vm, unsigned int index, const struct origin *origin)
{
	struct page *page = vm->pages[index];

	get_page(scratch_page);
	vm->pages[index] = scratch_page;
	/* Page by page, a huge area would push everything else out of the quarantine. */
	if (vm->size > shared->config.quarantine_bytes / 8 && pfn_mark(page_to_pfn(page))) {
		if (page_count(page) == 1)
			dma_check_free(origin, page_address(page), PAGE_SIZE);
		pages_forget(page_address(page), PAGE_SIZE);
	}
	if (pfn_mark(page_to_pfn(page)) != PAGE_LIVE)
		put_page(page);
	else if (put_page_testzero(page))
		pages_free(origin, page_address(page), PAGE_SIZE, PAGE_FREED);
}

/*
 * The guard needs an address and no memory. To the kernel, the area is made to end before it, so
 * that its bounds checks hold and nothing that it does to the area's pages reaches the guard.
 */
static void __nocfi hide_guard(struct slot *slot)
{
	range_detach(slot->base + slot->capacity, PAGE_SIZE);
	if (slot->area_kind == AREA_MAP_RAM)
		return;
	slot->vm = find_vm(slot->base);
	slot->vm->size -= PAGE_SIZE;
	if (slot->area_kind == AREA_VMALLOC) {
		slot->owns_slack = !(slot->vm->flags & VM_USERMAP);
		page_uncount_vmalloc(slot->vm->pages[--slot->vm->nr_pages]);
		free_area_page(slot->vm, slot->vm->nr_pages, NULL);
	}
}

void *area_watch(struct slot *slot, void *base, unsigned long size, struct hvsan_event *event)
{
	unsigned long flags;

	slot->base = base;
	slot->object = base;
	slot->size = size;
	slot->capacity = PAGE_ALIGN(size);
	slot->span = slot->capacity + PAGE_SIZE;
	slot->memory = HVSAN_MEM_VMALLOC;

	WRITE_ONCE(vmalloc_has_closed_pages, true);
	raw_spin_lock_irqsave(&areas_lock, flags);
	rb_add(&slot->node, &areas, is_before);
	raw_spin_unlock_irqrestore(&areas_lock, flags);
	slot_unpoison_object(slot, event);
	hide_guard(slot);
	slot_poison_redzones(slot, event->flags & HVSAN_EXACT, true);
	return slot->object;
}

/*
 * Only the addresses go into the quarantine, and the pages are freed. That has to wait if the
 * kernel has yet to make them writable again, and until then they are only uncharged.
 */
void area_free(struct slot *slot, const void *pointer, const struct origin *origin)
{
	bool has_pages = slot->area_kind == AREA_VMALLOC;
	bool must_keep_pages = has_pages && (slot->vm->flags & VM_FLUSH_RESET_PERMS);
	unsigned int i;

	if (!slot_begin_free(slot, pointer, SLOT_FREED, origin))
		return;
	/* Another CPU must not take the area out of the quarantine and unmap it meanwhile. */
	quarantine_hold();
	slot_finish_free(slot, 0, origin);
	/* The kernel can still find the area, and must not map it. */
	if (has_pages)
		slot->vm->flags &= ~(unsigned long)VM_USERMAP;
	if (!must_keep_pages)
		range_detach(slot->base, slot->capacity);
	for (i = 0; has_pages && i < slot->vm->nr_pages; i++) {
		page_uncount_vmalloc(slot->vm->pages[i]);
		if (must_keep_pages)
			pages_uncharge(slot->vm->pages[i], 0);
		else
			free_area_page(slot->vm, i, origin);
	}
	quarantine_resume();
}

void areas_for_each(void (*visit)(struct slot *slot))
{
	struct rb_node *node;

	for (node = rb_first(&areas); node; node = rb_next(node))
		visit(rb_entry(node, struct slot, node));
}

int areas_init(void)
{
	find_vm = kernel_function("find_vm_area");
	return find_vm ? 0 : give_up(-ENOENT, "this kernel has no find_vm_area()");
}

static void unmap(const struct slot *slot)
{
	switch (slot->area_kind) {
	case AREA_VMALLOC:
		slot->vm->nr_pages++; /* so that the guard leaves nr_vmalloc_pages too */
		vfree(slot->base);
		break;
	case AREA_VMAP:
		vunmap(slot->base);
		break;
	case AREA_MAP_RAM:
		vm_unmap_ram(slot->base, PHYS_PFN(slot->span));
		break;
	}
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
		unmap(slot);
		slot_destroy(slot);
	}
}

static DECLARE_WORK(unmap_work, unmap_released);

static void start_unmap_work(struct irq_work *work)
{
	schedule_work(&unmap_work);
}

static DEFINE_IRQ_WORK(unmap_kick, start_unmap_work);

void area_release(struct slot *slot)
{
	if (llist_add(&slot->to_unmap, &to_unmap))
		irq_work_queue(&unmap_kick);
}
