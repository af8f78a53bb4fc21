// SPDX-License-Identifier: MIT
/* The least that hooks on kmalloc() and kfree() can cost: calls of code that returns at once. */
#include <linux/ftrace.h>
#include <linux/module.h>

static notrace void nothing(unsigned long ip, unsigned long caller, struct ftrace_ops *ops,
			    struct ftrace_regs *fregs)
{
}

static struct ftrace_ops ops = { .func = nothing };

static int __init floor_init(void)
{
	char allocators[] = "__kmalloc*noprof", freer[] = "kfree";

	ops.trampoline = (unsigned long)nothing;
	return ftrace_set_filter(&ops, allocators, strlen(allocators), 0) ?:
	       ftrace_set_filter(&ops, freer, strlen(freer), 0) ?: register_ftrace_function(&ops);
}

module_init(floor_init);
MODULE_DESCRIPTION("Empty allocator hooks for hvsan's benchmark");
MODULE_LICENSE("Dual MIT/GPL");
