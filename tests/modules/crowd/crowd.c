// SPDX-License-Identifier: MIT
/*
 * Write a count to /sys/module/crowd/parameters/misuse: that many objects are allocated, then all
 * are freed, and then each is read once; or only one in every "stride".
 */
#include <linux/module.h>
#include <linux/sched.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>

#define OBJECT_SIZE 100

static unsigned int stride = 1;
module_param(stride, uint, 0);

static int misuse(const char *value, const struct kernel_param *param)
{
	unsigned int count, i;
	char **objects;
	int error = kstrtouint(value, 0, &count);

	objects = error ? NULL : vzalloc(array_size(count, sizeof(*objects)));
	if (!objects)
		return error ?: -ENOMEM;
	for (i = 0; i < count && !error; i++, cond_resched()) {
		objects[i] = kmalloc(OBJECT_SIZE, GFP_KERNEL);
		error = objects[i] ? 0 : -ENOMEM;
	}
	for (i = 0; i < count; i++, cond_resched())
		kfree(objects[i]);
	for (i = 0; i < count && !error; i += max(stride, 1U), cond_resched())
		READ_ONCE(*objects[i]);
	vfree(objects);
	return error;
}

module_param_call(misuse, misuse, NULL, NULL, 0200);

MODULE_DESCRIPTION("Use after free on a great many objects");
MODULE_LICENSE("Dual MIT/GPL");
