// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Stacks in the shadow. A function's prologue writes its frame's shadow without asking, so every
 * stack that a module's code can run on must have writable shadow beforehand.
 */
#include <linux/cpuhotplug.h>
#include <linux/irq_work.h>
#include <linux/sched/signal.h>
#include <linux/sched/task_stack.h>

#include "core/hook.h"
#include "core/hypercall.h"
#include "instrument/runtime.h"
#include "instrument/stacks.h"
#include "guest_shadow/bounds.h"
#include "guest_shadow/shadow.h"

#define ALLOCA_REDZONE 32UL
#define GFP_CERTAIN (GFP_KERNEL | __GFP_NOFAIL)

/* Held until the TLBs are flushed: whoever finds a stack's shadow writable may use it at once. */
static DEFINE_MUTEX(populate_mutex);
static DEFINE_PER_CPU(unsigned long, irq_stack_top);
static struct task_struct *(*idle_task_of)(int cpu);

static unsigned long stack_of(const struct task_struct *task)
{
	return (unsigned long)READ_ONCE(task->stack);
}

static void add_stack(unsigned long start, unsigned long size)
{
	bounds_defer_to_shadow(start, size);
	mutex_lock(&populate_mutex);
	if (shadow_populate(start, size, true, GFP_CERTAIN))
		arch_shadow_flush();
	mutex_unlock(&populate_mutex);
}

static int add_running_tasks(void)
{
	struct task_struct *process, *thread;
	int result = 0;

	mutex_lock(&populate_mutex);
	rcu_read_lock();
	for_each_process_thread(process, thread) {
		unsigned long stack = stack_of(thread);

		if (!stack || result < 0)
			continue;
		result = shadow_populate(stack, THREAD_SIZE, true, GFP_ATOMIC);
		bounds_defer_to_shadow(stack, THREAD_SIZE);
	}
	rcu_read_unlock();
	arch_shadow_flush();
	mutex_unlock(&populate_mutex);
	return min(result, 0);
}

static void note_irq_stack(struct irq_work *work)
{
	char local;

	if (!object_is_on_stack(&local))
		this_cpu_write(irq_stack_top, PAGE_ALIGN((unsigned long)&local));
}

/* No kernel exports where its interrupt stacks are, so the CPU interrupts itself to find out. */
static int __nocfi add_cpu(unsigned int cpu)
{
	struct irq_work work = IRQ_WORK_INIT_HARD(note_irq_stack);
	struct hvsan_range others = arch_exception_stacks(cpu);

	irq_work_queue(&work);
	irq_work_sync(&work);
	/* On both sides, in case the interrupt came on top of a deep softirq. */
	if (per_cpu(irq_stack_top, cpu))
		add_stack(per_cpu(irq_stack_top, cpu) - IRQ_STACK_SIZE, 2 * IRQ_STACK_SIZE);
	add_stack(others.start, others.size);
	add_stack(stack_of(idle_task_of((int)cpu)), THREAD_SIZE);
	return 0;
}

/* A new task is on the task list before it is woken, so it is seen either here or by the hook. */
int stack_shadow_start(void)
{
	idle_task_of = kernel_function("idle_task");
	if (!idle_task_of)
		return give_up(-ENOENT, "this kernel has no idle_task()");
	smp_mb();
	if (add_running_tasks() ||
	    cpuhp_setup_state(CPUHP_AP_ONLINE_DYN, "hvsan:stacks", add_cpu, NULL) < 0)
		return out_of_memory();
	return 0;
}

struct wake_args {
	struct task_struct *task;
};

static bool wants_new_task(const struct call *call)
{
	smp_mb();
	return smp_load_acquire(&shadow_exists);
}

static unsigned long handle_new_task(struct call *call)
{
	const struct wake_args *args = call_args(call);

	add_stack(stack_of(args->task), THREAD_SIZE);
	return call_through(call);
}

/* An exiting task's frames never return to unpoison themselves, and its stack will be reused. */
static void on_exit(const struct call *call)
{
	if (smp_load_acquire(&shadow_exists))
		shadow_fill(stack_of(current), THREAD_SIZE, 0);
}

static struct hook hooks[] = {
	{ { "wake_up_new_task" }, .wants = wants_new_task, .handle = handle_new_task },
	{ { "do_exit" }, .observe = on_exit },
	/* After an oops, this starts again at the top of the stack, and calls patched code. */
	{ { "make_task_dead" }, .observe = on_exit, .optional = true },
};

int stack_shadow_init(void)
{
	return hooks_add(hooks, ARRAY_SIZE(hooks));
}

static bool describe_if_owner(const struct task_struct *task, unsigned long address,
			      struct hvsan_variable *variable)
{
	if (address - stack_of(task) >= THREAD_SIZE)
		return false;
	variable->pid = task->pid;
	strscpy(variable->name, task->comm, sizeof(task->comm));
	return true;
}

void stack_describe(unsigned long address, struct hvsan_variable *variable)
{
	struct task_struct *process, *thread;

	if (describe_if_owner(current, address, variable))
		return;
	rcu_read_lock();
	for_each_process_thread(process, thread)
		describe_if_owner(thread, address, variable);
	rcu_read_unlock();
}

/*
 * The callee may leave any number of frames, as longjmp() does. Those that stay lose their checks.
 */
RUNTIME(void, __asan_handle_no_return, void)
{
	unsigned long sp = round_down((unsigned long)__builtin_frame_address(0), GRANULE);
	unsigned long top = stack_of(current) + THREAD_SIZE;

	if (top - sp > THREAD_SIZE)
		top = raw_cpu_read(irq_stack_top);
	if (top - sp <= max_t(unsigned long, THREAD_SIZE, IRQ_STACK_SIZE))
		shadow_fill(sp, top - sp, 0);
}

/* The compiler has left a redzone before @start, and one after the next multiple of its size. */
RUNTIME(void, __asan_alloca_poison, unsigned long start, size_t size)
{
	shadow_fill(start - ALLOCA_REDZONE, ALLOCA_REDZONE, HVSAN_POISON_ALLOCA_LEFT);
	shadow_set_object(start, size, start + ALIGN(size, ALLOCA_REDZONE) + ALLOCA_REDZONE,
			  HVSAN_POISON_ALLOCA_RIGHT);
}

RUNTIME(void, __asan_allocas_unpoison, unsigned long low, unsigned long high)
{
	if (low && low < high)
		shadow_fill(low, round_down(high - low, GRANULE), 0);
}
