// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * A twin is written while the kernel runs on, since nothing leads into it yet. The doors are
 * written with every CPU stopped here. A task that sleeps inside a patched function comes back from
 * a call, and so finds a door. One that was preempted may have lost its next instruction, and is
 * moved.
 */
#include <linux/sched/signal.h>
#include <linux/sched/task_stack.h>
#include <linux/stop_machine.h>

#include "core/arch.h"
#include "core/hypercall.h"
#include "imports/link.h"
#include "patch/kernel.h"
#include "patch/room.h"

static unsigned long text_start, text_end;
/* These hold text_mutex, which has no symbol in most kernels, where code is changed piecemeal. */
static void (*lock_text)(void), (*unlock_text)(void);

struct halt {
	atomic_t arrived;
	bool done;
};

/* A frame that is stale is in memory that nothing reads, so changing it does no harm. */
static void move_interrupted(const struct task_struct *task)
{
	unsigned long *base = task_stack_page(task), *word = (unsigned long *)arch_saved_sp(task);

	if (!base || word < base)
		return;
	for (; word < (unsigned long *)task_pt_regs(task); word++) {
		if (*word >= text_start && *word < text_end && arch_may_resume_in_door(word))
			*word = hypercall_range(HVSAN_OP_RESUME_AT, *word, 0);
	}
}

/* Runs on every CPU, with interrupts off. The last to arrive does the work. */
static int write_doors(void *data)
{
	struct task_struct *process, *task;
	struct halt *halt = data;

	if (atomic_inc_return(&halt->arrived) == num_online_cpus()) {
		for_each_process_thread(process, task)
			move_interrupted(task);
		hypercall_plain(HVSAN_OP_PATCH_DOORS);
		arch_publish_code(text_start, text_end);
		arch_refetch_code();
		smp_store_release(&halt->done, true);
	}
	while (!smp_load_acquire(&halt->done))
		cpu_relax();
	arch_refetch_code();
	return 0;
}

static bool __nocfi begin_batch(void)
{
	struct hvsan_kernel_patch message = { .bounds = bounds_table,
					      .flags = patch_flags() | HVSAN_CHECK_VARIABLES };
	bool begun;

	list_detours(message.detours);
	lock_text();
	begun = hypercall(HVSAN_OP_PATCH_KERNEL, &message);
	unlock_text();
	return begun;
}

static void change_doors(void)
{
	struct halt halt = {};

	stop_machine(write_doors, &halt, cpu_online_mask);
}

void patch_kernel(void)
{
	struct twin_room room;

	lockdep_assert_held(&patch_mutex);
	while (begin_batch()) {
		if (twin_make(&room, text_start, text_end, true))
			change_doors();
	}
}

void make_way_for_kprobe(unsigned long address)
{
	mutex_lock(&patch_mutex);
	if (hypercall_range(HVSAN_OP_KPROBE, address, 0))
		change_doors();
	mutex_unlock(&patch_mutex);
}

int kernel_patching_init(void)
{
	text_start = (unsigned long)kernel_function("_stext");
	text_end = (unsigned long)kernel_function("_etext");
	lock_text = kernel_function("ftrace_arch_code_modify_prepare");
	unlock_text = kernel_function("ftrace_arch_code_modify_post_process");
	if (!lock_text || !unlock_text)
		return give_up(-ENOENT, "this kernel has no ftrace_arch_code_modify_prepare()");
	return room_init(text_start, text_end);
}
