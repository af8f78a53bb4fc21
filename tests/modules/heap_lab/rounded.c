// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Memory from the allocators that share pages out, or round sizes up. */
#include "lab.h"

#include <linux/blkdev.h>
#include <linux/buffer_head.h>
#include <linux/dma-mapping.h>
#include <linux/dmapool.h>
#include <linux/percpu.h>
#include <linux/platform_device.h>
#include <linux/skbuff.h>

static char __percpu *percpu;

/* The object is the first CPU's copy. */
VERB(alloc_percpu)
{
	percpu = __alloc_percpu(lab->a, sizeof(long));
	REQUIRE(percpu);
	lab->object = per_cpu_ptr(percpu, 0);
	return 0;
}

ACTION(this_cpu_inc, this_cpu_inc(percpu[lab->a]))
ACTION(free_percpu, free_percpu(percpu))

/* Each must come zeroed, and usable. */
VERB(churn_percpu)
{
	for (long i = 0; i < lab->a; i++) {
		long __percpu *counter = alloc_percpu(long);

		REQUIRE(counter && this_cpu_inc_return(*counter) == 1);
		free_percpu(counter);
	}
	return 0;
}

ALLOCATOR(devm_krealloc, devm_krealloc(lab->owner, lab->object, lab->a, GFP_KERNEL))

static dma_addr_t bus_address;
static size_t coherent_size;

VERB(alloc_coherent)
{
	struct platform_device *device = platform_device_register_simple("lab", -1, NULL, 0);

	REQUIRE(!IS_ERR(device) && !dma_coerce_mask_and_coherent(&device->dev, DMA_BIT_MASK(64)));
	lab->owner = device;
	coherent_size = lab->a;
	lab->object = dma_alloc_coherent(&device->dev, coherent_size, &bus_address, GFP_KERNEL);
	return lab->object ? 0 : -ENOMEM;
}

VERB(free_coherent)
{
	struct platform_device *device = lab->owner;

	dma_free_coherent(&device->dev, coherent_size, lab->object, bus_address);
	platform_device_unregister(device);
	return 0;
}

static struct dma_pool *dma_pool;
static dma_addr_t block_address;

/* After alloc_coherent, for its device. */
VERB(dma_pool)
{
	struct platform_device *device = lab->owner;

	dma_free_coherent(&device->dev, coherent_size, lab->object, bus_address);
	dma_pool = dma_pool_create("lab", &device->dev, lab->a, lab->b, 0);
	return dma_pool ? 0 : -ENOMEM;
}

ALLOCATOR(dma_pool_alloc, dma_pool_zalloc(dma_pool, GFP_KERNEL, &block_address))
ACTION(dma_pool_free, dma_pool_free(dma_pool, lab->object, block_address))

/* Each block must come zeroed, and aligned. */
VERB(churn_dma_pool)
{
	for (long i = 0; i < lab->a; i++) {
		REQUIRE(!lab_dma_pool_alloc(lab) && IS_ALIGNED(block_address, lab->b));
		REQUIRE(!lab->object[0]++);
		lab_dma_pool_free(lab);
	}
	return 0;
}

VERB(dma_pool_destroy)
{
	dma_pool_destroy(dma_pool);
	platform_device_unregister(lab->owner);
	return 0;
}

ALLOCATOR(alloc_frag, netdev_alloc_frag(lab->a))
ACTION(free_frag, skb_free_frag(lab->object))

/* A block of the first disk, as a file system reads its metadata. */
VERB(bread)
{
	struct file *disk = filp_open("/dev/vda", O_RDONLY, 0);
	struct buffer_head *head;

	REQUIRE(!IS_ERR(disk));
	head = __bread(I_BDEV(disk->f_mapping->host), lab->a, PAGE_SIZE);
	REQUIRE(head);
	head->b_private = disk;
	lab->owner = head;
	lab->object = head->b_data;
	return 0;
}

VERB(brelse)
{
	struct buffer_head *head = lab->owner;
	struct file *disk = xchg(&head->b_private, NULL);

	brelse(head);
	return filp_close(disk, NULL);
}
