// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Hands kmalloc buffers to /dev/vda, rightly and wrongly. The CPU never touches a bad byte: only
 * the device does. Write the name of a use to /sys/module/dma_lab/parameters/run.
 */
#include <linux/bio.h>
#include <linux/blkdev.h>
#include <linux/fs.h>
#include <linux/module.h>
#include <linux/slab.h>

struct transfer {
	struct bio bio;
	struct bio_vec vector;
	struct completion done;
};

static void transfer_ended(struct bio *bio)
{
	complete(&container_of(bio, struct transfer, bio)->done);
}

static void start(struct transfer *transfer, struct block_device *disk, blk_opf_t op, void *buffer,
		  unsigned int len)
{
	init_completion(&transfer->done);
	bio_init(&transfer->bio, disk, &transfer->vector, 1, op);
	__bio_add_page(&transfer->bio, virt_to_page(buffer), len, offset_in_page(buffer));
	transfer->bio.bi_end_io = transfer_ended;
	submit_bio(&transfer->bio);
}

static int finish(struct transfer *transfer)
{
	wait_for_completion_io(&transfer->done);
	bio_uninit(&transfer->bio);
	return blk_status_to_errno(transfer->bio.bi_status);
}

static noinline int free_when_done(struct block_device *disk)
{
	void *buffer = kmalloc(SECTOR_SIZE, GFP_KERNEL);
	struct transfer transfer;
	int ret;

	if (!buffer)
		return -ENOMEM;
	start(&transfer, disk, REQ_OP_READ, buffer, SECTOR_SIZE);
	ret = finish(&transfer);
	kfree(buffer);
	return ret;
}

static noinline int free_in_flight(struct block_device *disk)
{
	void *buffer = kmalloc(SECTOR_SIZE, GFP_KERNEL);
	struct transfer transfer;

	if (!buffer)
		return -ENOMEM;
	start(&transfer, disk, REQ_OP_READ, buffer, SECTOR_SIZE);
	kfree(buffer);
	return finish(&transfer);
}

static noinline int send_too_much(struct block_device *disk)
{
	void *buffer = kzalloc(SECTOR_SIZE - 12, GFP_KERNEL);
	struct transfer transfer;
	int ret;

	if (!buffer)
		return -ENOMEM;
	start(&transfer, disk, REQ_OP_WRITE, buffer, SECTOR_SIZE);
	ret = finish(&transfer);
	kfree(buffer);
	return ret;
}

static const struct use {
	const char *name;
	int (*run)(struct block_device *disk);
} uses[] = {
	{ "free-when-done", free_when_done },
	{ "free-in-flight", free_in_flight },
	{ "send-too-much", send_too_much },
};

static int run_on_disk(const struct use *use)
{
	/* Unlike the block layer's own ways to open a disk, this is the same in every kernel. */
	struct file *file = filp_open("/dev/vda", O_RDWR, 0);
	int ret;

	if (IS_ERR(file))
		return PTR_ERR(file);
	ret = use->run(I_BDEV(file->f_mapping->host));
	filp_close(file, NULL);
	return ret;
}

static int run(const char *name, const struct kernel_param *parameter)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(uses); i++)
		if (sysfs_streq(name, uses[i].name))
			return run_on_disk(&uses[i]);
	return -EINVAL;
}

module_param_call(run, run, NULL, NULL, 0200);
MODULE_DESCRIPTION("Misuses buffers that a disk is working on");
MODULE_LICENSE("Dual MIT/GPL");
