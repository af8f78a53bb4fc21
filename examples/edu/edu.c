// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * A driver for QEMU's "edu" device, which has a DMA engine and a buffer. Text that is written to
 * /dev/edu goes into that buffer, and a read fetches it back. Writing has two bugs that a stock
 * kernel never shows, and reading does the same job correctly:
 *
 *	hvsan run --device edu --module examples/edu --append kasan_multi_shot \
 *		-- sh -c 'echo hello >/dev/edu'
 */
#include <linux/dma-mapping.h>
#include <linux/interrupt.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/pci.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#define EDU_IRQ_STATUS 0x24
#define EDU_IRQ_ACK 0x64
#define EDU_DMA_SOURCE 0x80
#define EDU_DMA_TARGET 0x88
#define EDU_DMA_COUNT 0x90
#define EDU_DMA_COMMAND 0x98
#define EDU_DMA_START BIT(0)
#define EDU_DMA_TO_RAM BIT(1)
#define EDU_DMA_INTERRUPT BIT(2)
#define EDU_BUFFER 0x40000 /* as the DMA engine addresses it */
#define MAX_TEXT 2048

struct edu_request {
	bool done;
};

/* The driver takes one device. */
static struct {
	struct pci_dev *pci;
	void __iomem *registers;
	struct edu_request *request; /* the one that the device is working on */
	size_t len;		     /* of the text in the device */
} edu;
static DEFINE_MUTEX(edu_lock); /* held for a whole transfer */
static DECLARE_COMPLETION(edu_idle);

static irqreturn_t edu_interrupt(int irq, void *unused)
{
	u32 causes = ioread32(edu.registers + EDU_IRQ_STATUS);

	if (!causes)
		return IRQ_NONE;
	iowrite32(causes, edu.registers + EDU_IRQ_ACK);
	edu.request->done = true;
	complete(&edu_idle);
	return IRQ_HANDLED;
}

/* The device takes a tenth of a second, and then interrupts. */
static void edu_start(struct edu_request *request, u64 source, u64 target, u32 direction)
{
	edu.request = request;
	writeq(source, edu.registers + EDU_DMA_SOURCE);
	writeq(target, edu.registers + EDU_DMA_TARGET);
	writeq(edu.len, edu.registers + EDU_DMA_COUNT);
	writeq(EDU_DMA_START | EDU_DMA_INTERRUPT | direction, edu.registers + EDU_DMA_COMMAND);
}

static int edu_send(char *text, size_t len)
{
	struct edu_request *request = kzalloc(sizeof(*request), GFP_KERNEL);
	dma_addr_t address;

	if (!request)
		return -ENOMEM;
	address = dma_map_single(&edu.pci->dev, text, len, DMA_TO_DEVICE);
	if (dma_mapping_error(&edu.pci->dev, address)) {
		kfree(request);
		return -ENOMEM;
	}
	edu.len = len;
	edu_start(request, address, EDU_BUFFER, 0);
	kfree(request); /* the first bug: the interrupt handler has yet to use it */
	wait_for_completion(&edu_idle);
	return 0; /* the second: no dma_unmap_single(), and the caller frees the text */
}

static int edu_fetch(char *text)
{
	struct edu_request request = { 0 };
	dma_addr_t address = dma_map_single(&edu.pci->dev, text, edu.len, DMA_FROM_DEVICE);

	if (dma_mapping_error(&edu.pci->dev, address))
		return -ENOMEM;
	edu_start(&request, EDU_BUFFER, address, EDU_DMA_TO_RAM);
	wait_for_completion(&edu_idle);
	edu.request = NULL;
	dma_unmap_single(&edu.pci->dev, address, edu.len, DMA_FROM_DEVICE);
	return request.done ? 0 : -EIO;
}

static ssize_t edu_write(struct file *file, const char __user *from, size_t len, loff_t *pos)
{
	char *text;
	int ret;

	if (!len || len > MAX_TEXT)
		return -EINVAL;
	text = memdup_user(from, len);
	if (IS_ERR(text))
		return PTR_ERR(text);
	mutex_lock(&edu_lock);
	ret = edu.pci ? edu_send(text, len) : -ENODEV;
	mutex_unlock(&edu_lock);
	kfree(text);
	return ret ?: len;
}

static ssize_t edu_read(struct file *file, char __user *to, size_t len, loff_t *pos)
{
	char *text = kzalloc(MAX_TEXT, GFP_KERNEL);
	ssize_t ret = 0;

	if (!text)
		return -ENOMEM;
	mutex_lock(&edu_lock);
	if (edu.pci && *pos < edu.len)
		ret = edu_fetch(text) ?: simple_read_from_buffer(to, len, pos, text, edu.len);
	mutex_unlock(&edu_lock);
	kfree(text);
	return ret;
}

static const struct file_operations edu_operations = {
	.owner = THIS_MODULE,
	.read = edu_read,
	.write = edu_write,
};

static struct miscdevice edu_node = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = "edu",
	.fops = &edu_operations,
};

static int edu_probe(struct pci_dev *pci, const struct pci_device_id *id)
{
	int ret;

	if (edu.pci)
		return -EBUSY;
	ret = pcim_enable_device(pci) ?: dma_set_mask(&pci->dev, DMA_BIT_MASK(64));
	if (ret)
		return ret;
	edu.registers = pcim_iomap(pci, 0, 0);
	if (!edu.registers)
		return -ENOMEM;
	pci_set_master(pci);
	ret = pci_alloc_irq_vectors(pci, 1, 1, PCI_IRQ_ALL_TYPES);
	if (ret < 0)
		return ret;
	ret = devm_request_irq(&pci->dev, pci_irq_vector(pci, 0), edu_interrupt, IRQF_SHARED, "edu",
			       &edu);
	if (ret)
		return ret;
	edu.pci = pci;
	ret = misc_register(&edu_node);
	if (ret)
		edu.pci = NULL;
	return ret;
}

static void edu_remove(struct pci_dev *pci)
{
	misc_deregister(&edu_node);
	mutex_lock(&edu_lock);
	edu.pci = NULL;
	mutex_unlock(&edu_lock);
}

static const struct pci_device_id edu_ids[] = { { PCI_DEVICE(0x1234, 0x11e8) }, { 0 } };
MODULE_DEVICE_TABLE(pci, edu_ids);

static struct pci_driver edu_driver = {
	.name = "edu",
	.id_table = edu_ids,
	.probe = edu_probe,
	.remove = edu_remove,
};
module_pci_driver(edu_driver);

MODULE_DESCRIPTION("A driver for QEMU's edu device with two bugs, to show hvsan");
MODULE_LICENSE("Dual MIT/GPL");
