// SPDX-License-Identifier: MIT
/* Uses the pool well or badly: echo overflow > /sys/module/msgpool/parameters/run */
#include <hvsan.h>
#include <linux/module.h>
#include <linux/slab.h>

#include "pool.h"

#define MESSAGE_SIZE 21

static noinline void use_well(char *message)
{
	int i;

	for (i = 0; i < 300 && message; i++) {
		memset(message, i, MESSAGE_SIZE);
		pool_put(message);
		message = pool_get(MESSAGE_SIZE);
	}
	if (message)
		pool_put(message);
}

static noinline void overflow(char *message)
{
	WRITE_ONCE(message[MESSAGE_SIZE], 0);
	pool_put(message);
}

/* This would wreck the free list, were the write carried out. */
static noinline void underflow(char *message)
{
	WRITE_ONCE(message[-1], 1);
	pool_put(message);
}

static noinline void use_after_put(char *message)
{
	pool_put(message);
	pr_info("the first byte is %d\n", READ_ONCE(message[0]));
}

static noinline void put_twice(char *message)
{
	pool_put(message);
	pool_put(message);
	barrier();
}

static noinline void put_middle(char *message)
{
	pool_put(message + 8);
	pool_put(message);
}

static char ring[64] __aligned(8);

/* Only the part of the ring that has been filled may be read. */
static noinline void read_unfilled(char *message)
{
	hvsan_poison(ring, sizeof(ring));
	hvsan_unpoison(ring, 10);
	WRITE_ONCE(message[0], READ_ONCE(ring[9]));
	WRITE_ONCE(message[1], READ_ONCE(ring[10]));
	hvsan_unpoison(ring, sizeof(ring));
	WRITE_ONCE(message[2], READ_ONCE(ring[10]));
	pool_put(message);
}

static const struct {
	const char *name;
	void (*run)(char *message);
} uses[] = {
	{ "well", use_well },
	{ "overflow", overflow },
	{ "underflow", underflow },
	{ "use-after-put", use_after_put },
	{ "put-twice", put_twice },
	{ "put-middle", put_middle },
	{ "read-unfilled", read_unfilled },
};

static bool ready;

static int run(const char *name, const struct kernel_param *param)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(uses) && ready; i++) {
		char *message;

		if (!sysfs_streq(name, uses[i].name))
			continue;
		message = pool_get(MESSAGE_SIZE);
		if (!message)
			return -ENOMEM;
		uses[i].run(message);
		return 0;
	}
	return -EINVAL;
}

module_param_call(run, run, NULL, NULL, 0200);

static int __init msgpool_init(void)
{
	int error = pool_create();

	ready = !error;
	pr_info("msgpool: hvsan is %s\n", hvsan_present() ? "present" : "absent");
	return error;
}

static void __exit msgpool_exit(void)
{
	pool_destroy();
}

module_init(msgpool_init);
module_exit(msgpool_exit);
MODULE_DESCRIPTION("A pool allocator that tells hvsan about its objects");
/* No licence that the kernel takes for GPL-compatible: the hooks need none. */
MODULE_LICENSE("MIT");
