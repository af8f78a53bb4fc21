// SPDX-License-Identifier: MIT
/*
 * Bare allocator work. Write a count to one of /sys/module/churn/parameters/:
 *   cycle  allocate, touch and free an object that many times
 *   copy   have a kernel helper allocate a string that many times, and free it
 *   touch  make that many accesses to one live object
 *   hold   allocate that many objects, and keep them
 */
#include <linux/module.h>
#include <linux/sched.h>
#include <linux/slab.h>

#define OBJECT_SIZE 100

static void **held;

static int allocate(const char *value, bool keep)
{
	unsigned int count;
	int error = kstrtouint(value, 0, &count);

	while (!error && count--) {
		void **object = kmalloc(OBJECT_SIZE, GFP_KERNEL);

		if (!object)
			return -ENOMEM;
		WRITE_ONCE(*object, held);
		if (keep)
			held = object;
		else
			kfree(object);
		cond_resched();
	}
	return error;
}

static int cycle(const char *value, const struct kernel_param *param)
{
	return allocate(value, false);
}

static int hold(const char *value, const struct kernel_param *param)
{
	return allocate(value, true);
}

static int copy(const char *value, const struct kernel_param *param)
{
	unsigned int count;
	int error = kstrtouint(value, 0, &count);

	while (!error && count--)
		kfree(kasprintf(GFP_KERNEL, "%u", count));
	return error;
}

static int touch(const char *value, const struct kernel_param *param)
{
	unsigned int count;
	int error = kstrtouint(value, 0, &count);

	held = held ?: kzalloc(OBJECT_SIZE, GFP_KERNEL);
	if (!held)
		return -ENOMEM;
	while (!error && count--)
		WRITE_ONCE(held[1 + count % 8], NULL);
	return error;
}

module_param_call(touch, touch, NULL, NULL, 0200);
module_param_call(copy, copy, NULL, NULL, 0200);
module_param_call(cycle, cycle, NULL, NULL, 0200);
module_param_call(hold, hold, NULL, NULL, 0200);

static void __exit churn_exit(void)
{
	while (held) {
		void **object = held;

		held = *object;
		kfree(object);
	}
}

static int __init churn_init(void)
{
	return 0;
}

module_init(churn_init);
module_exit(churn_exit);
MODULE_DESCRIPTION("Allocator work for hvsan's benchmark");
MODULE_LICENSE("Dual MIT/GPL");
