// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Stack traces, mostly without unwinding.
 *
 * A hot site is reached by the same calls again and again. So each trace is remembered with the
 * places on the stack where its return addresses lay. If they all lie there again, unwinding would
 * find the same trace, and checking that takes one load for each frame.
 */
#include <linux/hash.h>
#include <linux/sched/task_stack.h>
#include <linux/vmalloc.h>

#include "core/core.h"

#define SET_BITS 8
#define WAYS 4

struct known_trace {
	unsigned int count; /* 0 if unused */
	u16 depth;	    /* of the frame that asked for it, in words from the stack's base */
	u16 places[STACK_MAX_FRAMES];
	unsigned long addresses[STACK_MAX_FRAMES];
};

struct trace_set {
	unsigned int victim;
	struct known_trace ways[WAYS];
};

static DEFINE_PER_CPU(struct trace_set *, trace_sets);

static bool recall(const struct known_trace *known, const unsigned long *stack, size_t depth,
		   unsigned long *addresses)
{
	unsigned int i;

	if (!known->count || known->depth != depth)
		return false;
	for (i = 0; i < known->count; i++) {
		addresses[i] = known->addresses[i];
		if (arch_code_address(stack[known->places[i]]) != addresses[i])
			return false;
	}
	return true;
}

/* A trace that crosses to another stack, or that a tracer has had a hand in, is not kept. */
static void remember(struct trace_set *set, const unsigned long *stack, size_t depth,
		     const unsigned long *addresses, unsigned long *const *places,
		     unsigned int count)
{
	struct known_trace *known = &set->ways[set->victim++ % WAYS];
	unsigned int i;

	known->count = 0;
	for (i = 0; i < count; i++) {
		size_t place = places[i] - stack;

		if (place >= THREAD_SIZE / sizeof(*stack) ||
		    arch_code_address(*places[i]) != addresses[i])
			return;
		known->places[i] = place;
		known->addresses[i] = addresses[i];
	}
	known->depth = depth;
	known->count = count;
}

noinline unsigned int stack_capture(unsigned long *addresses, unsigned long hint)
{
	const unsigned long *stack = task_stack_page(current);
	unsigned long *places[STACK_MAX_FRAMES], flags;
	size_t depth = (unsigned long *)places - stack;
	unsigned int way, count;
	struct trace_set *set;

	if (!object_is_on_stack(places) || in_nmi())
		return arch_unwind(addresses, places, STACK_MAX_FRAMES);

	local_irq_save(flags);
	set = this_cpu_read(trace_sets) + hash_long(hint ^ (depth << 32), SET_BITS);
	for (way = 0; way < WAYS && !recall(&set->ways[way], stack, depth, addresses); way++)
		;
	if (way < WAYS) {
		count = set->ways[way].count;
	} else {
		count = arch_unwind(addresses, places, STACK_MAX_FRAMES);
		remember(set, stack, depth, addresses, places, count);
	}
	local_irq_restore(flags);
	return count;
}

int stacks_init(void)
{
	int cpu;

	for_each_possible_cpu(cpu) {
		per_cpu(trace_sets, cpu) = vzalloc(sizeof(struct trace_set) << SET_BITS);
		if (!per_cpu(trace_sets, cpu))
			return out_of_memory();
	}
	return 0;
}
