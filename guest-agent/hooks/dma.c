// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * What a real device transfers cannot be seen, but its driver has to map the buffer first.
 *
 * dma_map_single() is inline. It comes here as dma_map_page_attrs(), unless it refuses an address
 * in vmalloc space with a warning, which the monitor reads off the console.
 */
#include <linux/sched/task_stack.h>

#include "core/modules.h"
#include "core/report/verdict.h"
#include "dma/mappings.h"
#include "heap/lookup.h"
#include "hooks/dma.h"

struct map_page_args {
	struct device *device;
	struct page *page;
	size_t offset, size;
	enum dma_data_direction direction __word;
};

/* Of dma_map_phys(), and of the unmapping of one buffer. */
struct range_args {
	struct device *device;
	unsigned long address; /* physical, or a handle */
	size_t size;
	enum dma_data_direction direction __word;
};

struct list_args {
	struct device *device;
	struct scatterlist *list;
	int count __word;
	enum dma_data_direction direction __word;
};

struct table_args {
	struct device *device;
	struct sg_table *table;
	enum dma_data_direction direction __word;
};

struct buffer {
	void *start;
	size_t size;
};

enum buffer_kind {
	BUFFER_UNWATCHED,
	BUFFER_LIVE,
	BUFFER_DOUBTFUL, /* it may leave its object, or that may be freed */
	BUFFER_ON_STACK,
	BUFFER_UNREAL, /* the "page" of an address in vmalloc space, which is no memory at all */
};

/* Where the kernel has dma_map_phys() and its inverse, these two call them. */
static struct code_range map_page_code, unmap_page_code;

/* This is plain arithmetic, and so undoes even a virt_to_page() that made no sense. */
static struct buffer page_buffer(const struct page *page, size_t offset, size_t size)
{
	return (struct buffer){ (void *)direct_map + PFN_PHYS(page_to_pfn(page)) + offset, size };
}

static struct buffer entry_buffer(struct scatterlist *entry)
{
	return page_buffer(sg_page(entry), entry->offset, entry->length);
}

static bool is_on_own_stack(const void *address)
{
	const struct vm_struct *area = task_stack_vm_area(current);
	unsigned int i;

	if (object_is_on_stack(address))
		return true;
	for (i = 0; area && in_direct_map(address) && i < area->nr_pages; i++) {
		if (area->pages[i] == virt_to_page(address))
			return true;
	}
	return false;
}

/* Blocks of pages have no guards, and the block layer maps neighbouring ones as one buffer. */
static enum buffer_kind classify_pages(struct buffer buffer)
{
	enum buffer_kind kind = BUFFER_UNWATCHED;
	void *page = (void *)((unsigned long)buffer.start & PAGE_MASK);

	for (; page < buffer.start + buffer.size; page += PAGE_SIZE) {
		unsigned long mark = page_mark(page);

		if (mark > PAGE_LIVE)
			return BUFFER_DOUBTFUL;
		if (mark)
			kind = BUFFER_LIVE;
	}
	return kind;
}

static enum buffer_kind classify(struct buffer buffer)
{
	const struct slot *slot;

	if (!buffer.size || in_nmi())
		return BUFFER_UNWATCHED;
	if (!in_direct_map(buffer.start))
		return is_vmalloc_addr(buffer.start) ? BUFFER_UNREAL : BUFFER_UNWATCHED;
	if (is_on_own_stack(buffer.start))
		return BUFFER_ON_STACK;
	if (buffer.size > direct_map_size)
		return BUFFER_DOUBTFUL;
	slot = kmalloc_slot_of(buffer.start);
	if (!slot)
		return classify_pages(buffer);
	return slot_room(slot, buffer.start) >= buffer.size ? BUFFER_LIVE : BUFFER_DOUBTFUL;
}

/* Every mapping function has the device as its first argument. */
static void describe(struct hvsan_mapping *mapping, const struct call *call,
		     enum dma_data_direction direction)
{
	const struct origin origin = call_origin(call);

	event_init(&mapping->event, HVSAN_EV_ACCESS, NULL, 0);
	event_trace(&mapping->event, &origin);
	mapping->epoch = READ_ONCE(modules_epoch);
	mapping->direction = direction == DMA_TO_DEVICE	    ? HVSAN_DMA_TO_DEVICE
			     : direction == DMA_FROM_DEVICE ? HVSAN_DMA_FROM_DEVICE
							    : HVSAN_DMA_BOTH_WAYS;
	strscpy(mapping->device, dev_name((struct device *)call->args[0]) ?: "",
		sizeof(mapping->device));
}

static void set_buffer(struct hvsan_mapping *mapping, struct buffer buffer)
{
	mapping->event.object = (struct hvsan_range){ (unsigned long)buffer.start, buffer.size };
}

static noinline void judge_buffer(const struct call *call, struct buffer buffer,
				  enum buffer_kind kind, enum dma_data_direction direction)
{
	struct hvsan_dma_call message = { .doubt = HVSAN_DMA_RANGE };

	if (kind != BUFFER_DOUBTFUL)
		message.doubt = is_on_own_stack(buffer.start) ? HVSAN_DMA_STACK : HVSAN_DMA_VMALLOC;
	describe(&message.mapping, call, direction);
	set_buffer(&message.mapping, buffer);
	judge_dma(&message, buffer.start);
}

/* A bad buffer is mapped all the same, unless the kernel would oops on its struct page. */
static unsigned long map_one(struct call *call, struct buffer buffer,
			     enum dma_data_direction direction)
{
	enum buffer_kind kind = classify(buffer);
	struct hvsan_mapping mapping;
	dma_addr_t handle;

	if (kind > BUFFER_LIVE)
		judge_buffer(call, buffer, kind, direction);
	if (kind == BUFFER_UNREAL)
		return DMA_MAPPING_ERROR;
	handle = call_allocator(call);
	if (kind == BUFFER_LIVE && handle != DMA_MAPPING_ERROR) {
		describe(&mapping, call, direction);
		set_buffer(&mapping, buffer);
		dma_mapping_add(((struct range_args *)call_args(call))->device, handle, &mapping);
	}
	return handle;
}

static bool wants_page(const struct call *call)
{
	const struct map_page_args *args = call_args(call);

	return classify(page_buffer(args->page, args->offset, args->size)) != BUFFER_UNWATCHED;
}

static unsigned long handle_map_page(struct call *call)
{
	const struct map_page_args *args = call_args(call);

	return map_one(call, page_buffer(args->page, args->offset, args->size), args->direction);
}

static struct buffer phys_buffer(const struct range_args *args)
{
	return (struct buffer){ (void *)direct_map + args->address, args->size };
}

static bool wants_phys(const struct call *call)
{
	return !code_covers(&map_page_code, call->caller) &&
	       classify(phys_buffer(call_args(call))) != BUFFER_UNWATCHED;
}

static unsigned long handle_map_phys(struct call *call)
{
	const struct range_args *args = call_args(call);

	return map_one(call, phys_buffer(args), args->direction);
}

/* Judge the first bad entry. False if the list cannot be mapped. */
static bool check_list(const struct call *call, const struct list_args *args)
{
	struct scatterlist *entry;
	bool judged = false;
	int i;

	for (i = 0, entry = args->list; entry && i < args->count; i++, entry = sg_next(entry)) {
		enum buffer_kind kind = classify(entry_buffer(entry));

		if (kind > BUFFER_LIVE && !judged) {
			judge_buffer(call, entry_buffer(entry), kind, args->direction);
			judged = true;
		}
		if (kind == BUFFER_UNREAL)
			return false;
	}
	return true;
}

/* Each entry is a mapping of its own, which a driver may even undo with dma_unmap_page(). */
static noinline void remember_list(const struct call *call, const struct list_args *args)
{
	struct hvsan_mapping mapping;
	struct scatterlist *entry;
	bool described = false;
	int i;

	for (i = 0, entry = args->list; entry && i < args->count; i++, entry = sg_next(entry)) {
		if (classify(entry_buffer(entry)) != BUFFER_LIVE)
			continue;
		if (!described)
			describe(&mapping, call, args->direction);
		described = true;
		set_buffer(&mapping, entry_buffer(entry));
		dma_mapping_add(args->device, sg_dma_address(entry), &mapping);
	}
}

static unsigned long handle_map_list(struct call *call)
{
	const struct list_args *args = call_args(call);
	int nr_mapped = check_list(call, args) ? call_allocator(call) : 0;

	if (nr_mapped > 0)
		remember_list(call, args);
	return nr_mapped;
}

static unsigned long handle_map_table(struct call *call)
{
	const struct table_args *args = call_args(call);
	const struct list_args list = { args->device, args->table->sgl, args->table->orig_nents,
					args->direction };
	int error = check_list(call, &list) ? call_allocator(call) : -EINVAL;

	if (!error)
		remember_list(call, &list);
	return error;
}

static bool wants_unmap(const struct call *call)
{
	return dma_has_mappings() && !in_nmi() && !code_covers(&unmap_page_code, call->caller);
}

/* The record goes first: once the handle is free, another CPU may be given it. */
static unsigned long handle_unmap(struct call *call)
{
	const struct range_args *args = call_args(call);

	dma_mapping_remove(args->device, args->address, NULL, args->size);
	return call_allocator(call);
}

static unsigned long handle_unmap_list(struct call *call)
{
	const struct list_args *args = call_args(call);
	struct scatterlist *entry;
	int i;

	for (i = 0, entry = args->list; entry && i < args->count; i++, entry = sg_next(entry))
		dma_mapping_remove(args->device, sg_dma_address(entry), entry_buffer(entry).start,
				   entry->length);
	return call_allocator(call);
}

/* Drivers skip their unmaps where this says that they would do nothing. Here they do something. */
static unsigned long handle_need_unmap(struct call *call)
{
	return true;
}

static struct hook page_hooks[] = {
	{ { "dma_map_page_attrs" }, .wants = wants_page, .handle = handle_map_page },
	{ { "dma_unmap_page_attrs" }, .wants = wants_unmap, .handle = handle_unmap },
};

static struct hook other_hooks[] = {
	{ { "dma_map_sg_attrs" }, .handle = handle_map_list },
	{ { "dma_unmap_sg_attrs" }, .wants = wants_unmap, .handle = handle_unmap_list },
	{ { "dma_map_sgtable" }, .optional = true, .handle = handle_map_table },
	{ { "dma_map_phys" }, .optional = true, .wants = wants_phys, .handle = handle_map_phys },
	{ { "dma_unmap_phys" }, .optional = true, .wants = wants_unmap, .handle = handle_unmap },
	{ { "dma_need_unmap" }, .optional = true, .handle = handle_need_unmap },
};

static int __nocfi find_code(struct code_range *code, const struct hook *hook)
{
	int (*look_up)(unsigned long address, unsigned long *size, unsigned long *offset) =
		kernel_function("kallsyms_lookup_size_offset");
	unsigned long offset;

	code->start = hook->address;
	if (!look_up || !look_up(code->start, &code->size, &offset))
		return give_up(-ENOENT, "this kernel does not say where %s() ends", hook->name);
	return 0;
}

/* Without NEED_DMA_MAP_STATE drivers keep no handles, so an unmap does not say what it undoes. */
int dma_hooks_init(void)
{
	if (!IS_ENABLED(CONFIG_NEED_DMA_MAP_STATE))
		return 0;
	return hooks_add(page_hooks, ARRAY_SIZE(page_hooks)) ?:
	       hooks_add(other_hooks, ARRAY_SIZE(other_hooks)) ?:
	       find_code(&map_page_code, &page_hooks[0]) ?:
	       find_code(&unmap_page_code, &page_hooks[1]);
}
