// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Calling the monitor, and the first words with it. */
#include <linux/io.h>
#include <linux/vmalloc.h>

#include "core/core.h"

struct hvsan_shared *shared __read_mostly;
unsigned long direct_map __read_mostly;
unsigned long direct_map_size __read_mostly;
struct code_range agent_code __read_mostly;

u64 hypercall_sized(enum hvsan_op op, struct hvsan_call *call, size_t size)
{
	*call = (struct hvsan_call){ .op = op, .size = size };
	arch_hypercall(call);
	return call->answer;
}

u64 hypercall_range(enum hvsan_op op, unsigned long start, unsigned long size)
{
	struct hvsan_range_call message = { .range = { start, size } };

	return hypercall(op, &message);
}

void hypercall_plain(enum hvsan_op op)
{
	struct hvsan_call call;

	hypercall_sized(op, &call, sizeof(call));
}

int give_up(int error, const char *fmt, ...)
{
	struct hvsan_text message = {};
	va_list args;

	va_start(args, fmt);
	vsnprintf(message.text, sizeof(message.text), fmt, args);
	va_end(args);
	hypercall(HVSAN_OP_FAILED, &message);
	pr_err("hvsan: %s\n", message.text);
	return error;
}

int out_of_memory(void)
{
	return give_up(-ENOMEM, "the guest is out of memory; raise --memory");
}

void *kernel_function(const char *name)
{
	struct hvsan_text message = {};

	strscpy(message.text, name, sizeof(message.text));
	return (void *)hypercall(HVSAN_OP_LOOKUP, &message);
}

int hypercall_init(void)
{
	struct hvsan_hello hello = {
		.magic = HVSAN_ABI_MAGIC,
		.version = HVSAN_ABI_VERSION,
		.anchor = (unsigned long)dump_stack,
		.report_entry = (unsigned long)report_entry,
		.vmalloc = { VMALLOC_START, VMALLOC_END - VMALLOC_START },
		.agent = { (unsigned long)module_code(THIS_MODULE), module_code_size(THIS_MODULE) },
	};
	int error = arch_connect();

	if (error)
		return error;
	shared = alloc_pages_exact(sizeof(*shared), GFP_KERNEL | __GFP_ZERO);
	if (!shared)
		return out_of_memory();

	hello.shared = virt_to_phys(shared);
	direct_map = (unsigned long)shared - hello.shared;
	hello.direct_map = direct_map;
	if (hypercall(HVSAN_OP_HELLO, &hello) != HVSAN_ABI_MAGIC) {
		free_pages_exact(shared, sizeof(*shared));
		pr_err("hvsan: this module works only inside `hvsan run`, and only once\n");
		return -ENODEV;
	}
	direct_map_size = shared->config.ram_end;
	agent_code = (struct code_range){ hello.agent.start, hello.agent.size };
	return arch_init();
}
