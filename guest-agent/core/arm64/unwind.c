// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Following frame records, which every arm64 kernel has. */
#include <linux/sched/task_stack.h>
#include <linux/stacktrace.h>

#include "core/arch.h"

struct frame_link {
	struct frame_link *caller;
	unsigned long return_address;
};

/* The graph tracer and kretprobes put addresses of their own in the place of return addresses. */
static bool returns_are_diverted(void)
{
#ifdef CONFIG_FUNCTION_GRAPH_TRACER
	if (current->ret_stack)
		return true;
#endif
#ifdef CONFIG_KRETPROBES
	if (!llist_empty(&current->kretprobe_instances))
		return true;
#endif
	return false;
}

/* The kernel's unwinder knows every stack and every tracer, and takes several times as long. */
static unsigned int unwind_by_kernel(unsigned long *addresses, unsigned long **places,
				     unsigned int max)
{
	unsigned int count = stack_trace_save(addresses, max, 0);

	memset(places, 0, count * sizeof(*places));
	return count;
}

noinline unsigned int arch_unwind(unsigned long *addresses, unsigned long **places,
				  unsigned int max)
{
	struct frame_link *frame = __builtin_frame_address(0);
	bool in_task = object_is_on_stack(frame);
	const struct frame_link *end =
		in_task ? (void *)task_pt_regs(current) : (void *)frame + IRQ_STACK_SIZE;
	unsigned int count = 0;

	if (returns_are_diverted())
		return unwind_by_kernel(addresses, places, max);

	while (count < max && frame < end) {
		places[count] = &frame->return_address;
		addresses[count++] = arch_code_address(frame->return_address);
		if (frame->caller <= frame || (!in_task && object_is_on_stack(frame->caller)))
			break;
		frame = frame->caller;
	}
	return count;
}
