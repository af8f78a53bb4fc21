// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Maps buffers for DMA, rightly and wrongly, for two platform devices of its own. No byte is ever
 * transferred. Write the name of a use to /sys/module/map_lab/parameters/run.
 */
#include <linux/dma-mapping.h>
#include <linux/mempool.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/skbuff.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>

#define GFP (GFP_KERNEL | __GFP_NOFAIL)
#define SIZE 500
#define MANY 1000

static struct platform_device *devices[2];
static struct device *dev, *other_dev;
static void *mapped_by_init;
static bool failed;

#define EXPECT(condition) (failed |= !(condition))

/* Reports name the use, so a helper must not be a frame of its own. */
#define map(buffer, size) mapped(dma_map_single(dev, buffer, size, DMA_FROM_DEVICE))
#define map_page(page, offset, size) mapped(dma_map_page(dev, page, offset, size, DMA_FROM_DEVICE))
#define unmap(handle, size) dma_unmap_single(dev, handle, size, DMA_FROM_DEVICE)

static dma_addr_t mapped(dma_addr_t handle)
{
	EXPECT(!dma_mapping_error(dev, handle));
	return handle;
}

/* The compiler would refuse to use what it has seen freed. */
static void *hide(void *pointer)
{
	OPTIMIZER_HIDE_VAR(pointer);
	return pointer;
}

static void fill_table(struct sg_table *table, void *first, void *second)
{
	EXPECT(!sg_alloc_table(table, 2, GFP));
	sg_set_buf(table->sgl, first, SIZE);
	sg_set_buf(sg_next(table->sgl), second, SIZE);
}

struct use {
	const char *name;
	void (*run)(void);
};

/* The barrier keeps the last call from being a jump, which would leave no frame. */
#define USE(name)                                      \
	static __always_inline void name##_body(void); \
	static noinline void name(void)                \
	{                                              \
		name##_body();                         \
		barrier();                             \
	}                                              \
	static __always_inline void name##_body(void)

/* Right. */

USE(whole)
{
	void *buffer = kmalloc(SIZE, GFP);

	unmap(map(buffer, SIZE), SIZE);
	kfree(buffer);
}

USE(parts)
{
	void *buffer = kmalloc(SIZE, GFP);
	dma_addr_t head = map(buffer, 100), tail = map(buffer + SIZE - 1, 1);

	unmap(head, 100);
	unmap(tail, 1);
	kfree(buffer);
}

/* More at once than hvsan remembers. From the device, arm64 would bounce each, and run out. */
USE(too_many)
{
	static dma_addr_t handles[32768 + 1];
	char *buffer = kmalloc(ARRAY_SIZE(handles), GFP);
	size_t i;

	for (i = 0; i < ARRAY_SIZE(handles); i++)
		handles[i] = mapped(dma_map_single(dev, buffer + i, 1, DMA_TO_DEVICE));
	for (i = 0; i < ARRAY_SIZE(handles); i++)
		dma_unmap_single(dev, handles[i], 1, DMA_TO_DEVICE);
	kfree(buffer);
}

USE(many_times)
{
	void *buffer = kmalloc(SIZE, GFP);
	dma_addr_t theirs = dma_map_single(other_dev, buffer, SIZE, DMA_TO_DEVICE), handle;
	int i;

	for (i = 0; i < MANY; i++)
		handle = map(buffer, SIZE);
	dma_unmap_single(other_dev, theirs, SIZE, DMA_TO_DEVICE);
	for (i = 0; i < MANY; i++)
		unmap(handle, SIZE);
	kfree(buffer);
}

USE(beside_a_mapping)
{
	struct page *pages = alloc_pages(GFP, 1);
	dma_addr_t handle;

	split_page(pages, 1);
	handle = map_page(pages + 1, 0, PAGE_SIZE);
	__free_page(pages);
	unmap(handle, PAGE_SIZE);
	__free_page(pages + 1);
}

/* As a page pool does: the page stays mapped while others take references and drop them. */
USE(recycled_page)
{
	struct page *page = alloc_page(GFP);
	dma_addr_t handle = map_page(page, 0, PAGE_SIZE);

	get_page(page);
	__free_page(page);
	get_page(page);
	put_page(page);
	unmap(handle, PAGE_SIZE);
	put_page(page);
}

USE(fragments)
{
	struct sk_buff *skbs[64];
	dma_addr_t handles[ARRAY_SIZE(skbs)];
	int i;

	for (i = 0; i < ARRAY_SIZE(skbs); i++) {
		skbs[i] = __netdev_alloc_skb(NULL, 1500, GFP_ATOMIC);
		handles[i] = map(skbs[i]->data, 1500);
	}
	for (i = 0; i < ARRAY_SIZE(skbs); i++) {
		unmap(handles[i], 1500);
		kfree_skb(skbs[i]);
	}
}

USE(vmalloc_pages)
{
	void *buffer = vmalloc(PAGE_SIZE + SIZE);

	unmap(map_page(vmalloc_to_page(buffer + PAGE_SIZE), 0, PAGE_SIZE), PAGE_SIZE);
	vfree(buffer);
}

USE(list_and_table)
{
	void *first = kmalloc(SIZE, GFP), *second = kmalloc(SIZE, GFP);
	struct sg_table table;

	fill_table(&table, first, second);
	EXPECT(dma_map_sg(dev, table.sgl, 2, DMA_TO_DEVICE) == 2);
	dma_unmap_sg(dev, table.sgl, 2, DMA_TO_DEVICE);
	EXPECT(!dma_map_sgtable(dev, &table, DMA_TO_DEVICE, 0));
	dma_unmap_sgtable(dev, &table, DMA_TO_DEVICE, 0);
	sg_free_table(&table);
	kfree(first);
	kfree(second);
}

USE(coherent)
{
	dma_addr_t handle;
	void *buffer = dma_alloc_coherent(dev, SIZE, &handle, GFP_KERNEL);

	EXPECT(buffer);
	dma_free_coherent(dev, SIZE, buffer, handle);
}

/* Wrong when it is mapped. */

USE(map_freed)
{
	void *buffer = kmalloc(SIZE, GFP);

	kfree(hide(buffer));
	unmap(map(buffer, SIZE), SIZE);
}

USE(map_too_much)
{
	void *buffer = kmalloc(SIZE, GFP);
	dma_addr_t handle = dma_map_single(dev, buffer, SIZE + 1, DMA_TO_DEVICE);

	dma_unmap_single(dev, mapped(handle), SIZE + 1, DMA_TO_DEVICE);
	kfree(buffer);
}

USE(map_freed_page)
{
	struct page *page = alloc_page(GFP);

	__free_page(page);
	unmap(map_page(page, 0, PAGE_SIZE), PAGE_SIZE);
}

USE(map_freed_entry)
{
	void *first = kmalloc(SIZE, GFP), *second = kmalloc(SIZE, GFP);
	struct sg_table table;

	fill_table(&table, first, second);
	kfree(second);
	EXPECT(!dma_map_sgtable(dev, &table, DMA_BIDIRECTIONAL, 0));
	dma_unmap_sgtable(dev, &table, DMA_BIDIRECTIONAL, 0);
	sg_free_table(&table);
	kfree(first);
}

USE(map_stack_entry)
{
	struct scatterlist entry;
	char buffer[64];

	sg_init_one(&entry, buffer, sizeof(buffer));
	EXPECT(!dma_map_sg(dev, &entry, 1, DMA_FROM_DEVICE));
}

USE(map_stack_page)
{
	char buffer[8] __aligned(8);

	unmap(map_page(vmalloc_to_page(buffer), offset_in_page(buffer), 8), 8);
}

USE(map_vmalloc_page)
{
	void *buffer = vmalloc(SIZE);

	EXPECT(dma_map_page(dev, virt_to_page(buffer), 0, SIZE, DMA_FROM_DEVICE) ==
	       DMA_MAPPING_ERROR);
	vfree(buffer);
}

USE(map_single_vmalloc)
{
	void *buffer = vmalloc(SIZE);

	EXPECT(dma_map_single(dev, buffer, SIZE, DMA_FROM_DEVICE) == DMA_MAPPING_ERROR);
	vfree(buffer);
}

/* Wrong when it is freed. */

static noinline dma_addr_t map_for_later(void *buffer, size_t size)
{
	return map(buffer, size);
}

USE(free_mapped)
{
	void *buffer = kmalloc(SIZE, GFP);
	dma_addr_t handle = map_for_later(buffer + 100, 200);

	kfree(buffer);
	unmap(handle, 200);
}

USE(free_mapped_long_ago)
{
	kfree(mapped_by_init);
}

USE(free_mapped_twice)
{
	void *buffer = kmalloc(SIZE, GFP);
	dma_addr_t handle = map(buffer, SIZE);

	unmap(map(buffer, SIZE), SIZE);
	kfree(buffer);
	unmap(handle, SIZE);
}

USE(free_mapped_large)
{
	void *buffer = kmalloc(SZ_64K, GFP_KERNEL);

	map(buffer + SZ_32K, SIZE);
	kfree(buffer);
}

USE(free_mapped_pages)
{
	struct page *pages = alloc_pages(GFP | __GFP_COMP, 1);

	map_page(pages + 1, 8, SIZE);
	put_page(pages);
}

USE(free_mapped_vmalloc)
{
	void *buffer = vmalloc(2 * PAGE_SIZE);

	map_page(vmalloc_to_page(buffer + PAGE_SIZE), 0, PAGE_SIZE);
	vfree(buffer);
}

USE(free_mapped_entry)
{
	void *first = kmalloc(SIZE, GFP), *second = kmalloc(SIZE, GFP);
	struct sg_table table;

	fill_table(&table, first, second);
	EXPECT(dma_map_sg(dev, table.sgl, 2, DMA_TO_DEVICE) == 2);
	kfree(second);
	dma_unmap_sg(dev, table.sgl, 2, DMA_TO_DEVICE);
	sg_free_table(&table);
	kfree(first);
}

USE(free_mapped_element)
{
	mempool_t *pool = mempool_create_kmalloc_pool(1, SIZE);
	void *element = mempool_alloc(pool, GFP_KERNEL);

	map(element, SIZE);
	mempool_free(element, pool);
	mempool_destroy(pool);
}

#ifdef DMA_ATTR_MMIO /* which came with dma_map_phys() */
USE(by_phys)
{
	void *buffer = kmalloc(SIZE, GFP);
	dma_addr_t handle = dma_map_phys(dev, virt_to_phys(buffer), SIZE, DMA_TO_DEVICE, 0);

	if (dma_need_unmap(dev))
		dma_unmap_phys(dev, mapped(handle), SIZE, DMA_TO_DEVICE, 0);
	kfree(buffer);
}

USE(free_mapped_phys)
{
	void *buffer = kmalloc(SIZE, GFP);

	mapped(dma_map_phys(dev, virt_to_phys(buffer), SIZE, DMA_TO_DEVICE, 0));
	kfree(buffer);
}
#endif

#define ROW(use)                           \
	{                                  \
		.name = #use, .run = (use) \
	}

static const struct use uses[] = {
	ROW(whole),
	ROW(parts),
	ROW(many_times),
	ROW(too_many),
	ROW(beside_a_mapping),
	ROW(recycled_page),
	ROW(fragments),
	ROW(vmalloc_pages),
	ROW(list_and_table),
	ROW(coherent),
	ROW(map_freed),
	ROW(map_too_much),
	ROW(map_freed_page),
	ROW(map_freed_entry),
	ROW(map_stack_entry),
	ROW(map_stack_page),
	ROW(map_vmalloc_page),
	ROW(map_single_vmalloc),
	ROW(free_mapped),
	ROW(free_mapped_long_ago),
	ROW(free_mapped_twice),
	ROW(free_mapped_large),
	ROW(free_mapped_pages),
	ROW(free_mapped_vmalloc),
	ROW(free_mapped_entry),
	ROW(free_mapped_element),
#ifdef DMA_ATTR_MMIO
	ROW(by_phys),
	ROW(free_mapped_phys),
#endif
};

static int run(const char *name, const struct kernel_param *parameter)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(uses); i++) {
		if (sysfs_streq(name, uses[i].name)) {
			failed = false;
			uses[i].run();
			return failed ? -EIO : 0;
		}
	}
	return -EINVAL;
}

module_param_call(run, run, NULL, NULL, 0200);

static void remove_devices(void)
{
	platform_device_unregister(devices[1]);
	platform_device_unregister(devices[0]);
}

static int __init map_lab_init(void)
{
	struct platform_device_info info = { .name = "map_lab", .dma_mask = DMA_BIT_MASK(64) };

	for (info.id = 0; info.id < ARRAY_SIZE(devices); info.id++) {
		devices[info.id] = platform_device_register_full(&info);
		if (IS_ERR(devices[info.id])) {
			remove_devices();
			return -ENODEV;
		}
	}
	dev = &devices[0]->dev;
	other_dev = &devices[1]->dev;
	mapped_by_init = kmalloc(SIZE, GFP);
	map(mapped_by_init, SIZE);
	return 0;
}

module_init(map_lab_init);
module_exit(remove_devices);
MODULE_DESCRIPTION("Maps buffers for DMA, rightly and wrongly");
MODULE_LICENSE("Dual MIT/GPL");
