// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Turning the checks off for one task. The monitor reads who has from the shared memory. */
#include <linux/sched/task_stack.h>

#include "core/hook.h"
#include "core/hypercall.h"
#include "core/unchecked.h"

/* NULL if the task has none. Only the task itself changes its own. */
static u32 *depth_of_current(void)
{
	struct hvsan_unchecked *unchecked = &shared->unchecked;
	unsigned long stack = (unsigned long)task_stack_page(current), i;

	/* An interrupt runs on its CPU's own stack. */
	if (!object_is_on_stack(&stack))
		return &unchecked->irq_depths[raw_smp_processor_id() % HVSAN_MAX_CPUS];
	for (i = 0; i < READ_ONCE(unchecked->nr_tasks); i++) {
		if (READ_ONCE(unchecked->tasks[i].stack) == stack)
			return &unchecked->tasks[i].depth;
	}
	return NULL;
}

static u32 *add_current(void)
{
	struct hvsan_unchecked *unchecked = &shared->unchecked;
	unsigned long i;

	for (i = 0; i < HVSAN_UNCHECKED_TASKS; i++) {
		cmpxchg(&unchecked->nr_tasks, i, i + 1);
		if (!cmpxchg(&unchecked->tasks[i].stack, 0,
			     (unsigned long)task_stack_page(current))) {
			unchecked->tasks[i].size = THREAD_SIZE;
			return &unchecked->tasks[i].depth;
		}
	}
	return NULL;
}

static void set_depth(u32 *depth, u32 value)
{
	WRITE_ONCE(*depth, value);
	if (!value && (void *)depth > (void *)shared->unchecked.tasks)
		smp_store_release(
			&container_of(depth, typeof(shared->unchecked.tasks[0]), depth)->stack, 0);
	barrier();
}

void checks_disable_current(void)
{
	u32 *depth = depth_of_current() ?: add_current();

	if (depth)
		set_depth(depth, *depth + 1);
}

void checks_enable_current(void)
{
	u32 *depth = depth_of_current();

	if (depth && *depth)
		set_depth(depth, *depth - 1);
}

bool checks_are_disabled(void)
{
	const u32 *depth = depth_of_current();

	return depth && *depth;
}

/* The next task to have this stack must not inherit what the dead one has left turned off. */
static void on_task_dead(const struct call *call)
{
	u32 *depth = depth_of_current();

	if (depth)
		set_depth(depth, 0);
}

static struct hook death_hook = { { "do_task_dead" }, .observe = on_task_dead };

int unchecked_init(void)
{
	return hooks_add(&death_hook, 1);
}
