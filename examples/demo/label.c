// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * /dev/label logs the line that is written to it. It has a bug that a stock kernel never shows:
 *
 *	hvsan run --module examples/demo -- sh -c 'echo sixteen-letters! >/dev/label'
 */
#include <linux/fs.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#define MAX_LABEL 100

static ssize_t label_write(struct file *file, const char __user *from, size_t len, loff_t *pos)
{
	char *label;

	if (len > MAX_LABEL)
		return -EINVAL;
	label = kmalloc(len, GFP_KERNEL); /* the bug: no room for the terminator */
	if (!label)
		return -ENOMEM;
	if (copy_from_user(label, from, len)) {
		kfree(label);
		return -EFAULT;
	}
	label[len] = '\0';
	pr_info("label: %s", label);
	kfree(label);
	return len;
}

static const struct file_operations label_operations = {
	.owner = THIS_MODULE,
	.write = label_write,
};

static struct miscdevice label_device = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = "label",
	.fops = &label_operations,
};
module_misc_device(label_device);

MODULE_DESCRIPTION("A driver with an off-by-one, to show hvsan");
MODULE_LICENSE("Dual MIT/GPL");
