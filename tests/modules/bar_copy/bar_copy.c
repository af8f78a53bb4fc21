// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Copies between watched buffers and the memory of QEMU's bochs-display, and then once too much.
 * It refuses to load if the data does not come back.
 */
#include <linux/io.h>
#include <linux/module.h>
#include <linux/pci.h>
#include <linux/random.h>
#include <linux/slab.h>

#define SIZE 200

static noinline void bar_copy_overflow(void *buffer, const void __iomem *bar)
{
	memcpy_fromio(buffer, bar, SIZE + 4);
	barrier(); /* no tail call, so that the trace names this function */
}

static int __init bar_copy_init(void)
{
	struct pci_dev *pci = pci_get_device(0x1234, 0x1111, NULL);
	void __iomem *bar = pci ? ioremap(pci_resource_start(pci, 0), PAGE_SIZE) : NULL;
	u8 *sent = kmalloc(SIZE, GFP_KERNEL), *back = kzalloc(SIZE, GFP_KERNEL);
	int ret = -ENODEV;

	if (bar && sent && back) {
		get_random_bytes(sent, SIZE);
		memcpy_toio(bar, sent, SIZE);
		memcpy_fromio(back, bar, SIZE);
		ret = memcmp(sent, back, SIZE) ? -EIO : 0;
		bar_copy_overflow(back, bar);
	}
	kfree(back);
	kfree(sent);
	if (bar)
		iounmap(bar);
	pci_dev_put(pci);
	return ret;
}
module_init(bar_copy_init);

MODULE_DESCRIPTION("Copies to and from a BAR, for hvsan's tests");
MODULE_LICENSE("Dual MIT/GPL");
