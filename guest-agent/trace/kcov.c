// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The interface is that of Documentation/dev-tools/kcov.rst, but for remote coverage.
 *
 * A task_struct has no room for a pointer to its trace. So that lies at the base of the task's
 * stack, just above the word that tells of an overflow: the kernel clears a stack for each new
 * task.
 */
#include <linux/debugfs.h>
#include <linux/mm.h>
#include <linux/sched/task_stack.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>
#include <uapi/linux/kcov.h>

#include "core/hook.h"
#include "core/mm/gfp.h"
#include "trace/kcov.h"
#include "trace/operands.h"

#define WORDS_OF_COMPARISON 4

struct kcov {
	struct kref references; /* the file's, and that of the task that is being traced */
	/*
	 * Under kcov_mutex. The page before the trace is not mapped for the user, and ends
	 * in its size.
	 */
	unsigned long *trace;
	struct task_struct *task;
};

struct stack_base {
	unsigned long magic;
	unsigned long *blocks, *comparisons; /* one of them, while the task is traced */
	struct kcov *kcov;
};

static_assert(offsetof(struct stack_base, blocks) == HVSAN_KCOV_BLOCKS_AT);

static DEFINE_MUTEX(kcov_mutex);
static unsigned int nr_comparing; /* under kcov_mutex */
static u8 *comparisons_gate;

static __always_inline struct stack_base *base_of_current(void)
{
	return task_stack_page(current);
}

/* The user may write to the trace at any time. */
static __always_inline unsigned long *append(unsigned long *trace, unsigned long words)
{
	unsigned long count = READ_ONCE(trace[0]);

	if (count >= (trace[-1] - 1) / words)
		return NULL;
	WRITE_ONCE(trace[0], count + 1);
	return &trace[1 + count * words];
}

static void trace_comparison(unsigned long *trace, u32 word, unsigned long first,
			     unsigned long second, unsigned long pc)
{
	unsigned long *entry = append(trace, WORDS_OF_COMPARISON);
	bool is_constant = word & HVSAN_PROBE_CONSTANT;

	if (!entry)
		return;
	if (HVSAN_PROBE_KIND(word) == HVSAN_PROBE_ADDITION)
		second = -second;
	entry[0] =
		KCOV_CMP_SIZE(ilog2(HVSAN_PROBE_SIZE(word))) | (is_constant ? KCOV_CMP_CONST : 0);
	entry[1 + is_constant] = operand_value(word, 0, first);
	entry[2 - is_constant] = operand_value(word, 1, second);
	entry[3] = pc;
}

void kcov_probe(u32 word, unsigned long first, unsigned long second, unsigned long pc)
{
	struct stack_base *base = base_of_current();
	unsigned long *trace, *entry;

	if (!in_task())
		return;
	if (HVSAN_PROBE_KIND(word) == HVSAN_PROBE_BLOCK) {
		entry = base->blocks ? append(base->blocks, 1) : NULL;
		if (entry)
			*entry = pc;
	} else if (base->comparisons) {
		/* Reading an operand may run patched code. */
		trace = xchg(&base->comparisons, NULL);
		trace_comparison(trace, word, first, second, pc);
		WRITE_ONCE(base->comparisons, trace);
	}
}

static void destroy(struct kref *references)
{
	struct kcov *kcov = container_of(references, struct kcov, references);

	if (kcov->trace)
		vfree((void *)kcov->trace - PAGE_SIZE);
	kfree(kcov);
}

static int make_trace(struct kcov *kcov, unsigned long words)
{
	void *memory;

	if (words < 2 || words > INT_MAX / sizeof(long))
		return -EINVAL;
	if (kcov->trace)
		return -EBUSY;
	memory = uninjected(vzalloc(PAGE_SIZE + words * sizeof(long)));
	if (!memory)
		return -ENOMEM;
	((unsigned long *)(memory + PAGE_SIZE))[-1] = words;
	smp_store_release(&kcov->trace, memory + PAGE_SIZE);
	return 0;
}

static void count_comparing(int change)
{
	nr_comparing += change;
	WRITE_ONCE(*comparisons_gate, !!nr_comparing);
}

static int enable(struct kcov *kcov, unsigned long mode)
{
	struct stack_base *base = base_of_current();

	if (!kcov->trace || kcov->task || (mode != KCOV_TRACE_PC && mode != KCOV_TRACE_CMP))
		return -EINVAL;
	if (base->kcov)
		return -EBUSY;
	kref_get(&kcov->references);
	kcov->task = current;
	base->kcov = kcov;
	count_comparing(mode == KCOV_TRACE_CMP);
	WRITE_ONCE(*(mode == KCOV_TRACE_PC ? &base->blocks : &base->comparisons), kcov->trace);
	return 0;
}

static int disable(struct kcov *kcov)
{
	struct stack_base *base = base_of_current();

	if (base->kcov != kcov)
		return -EINVAL;
	count_comparing(base->comparisons ? -1 : 0);
	WRITE_ONCE(base->blocks, NULL);
	WRITE_ONCE(base->comparisons, NULL);
	base->kcov = NULL;
	kcov->task = NULL;
	kref_put(&kcov->references, destroy);
	return 0;
}

static long control(struct file *file, unsigned int command, unsigned long argument)
{
	struct kcov *kcov = file->private_data;
	int error = -ENOTTY;

	mutex_lock(&kcov_mutex);
	if (command == KCOV_INIT_TRACE)
		error = make_trace(kcov, argument);
	else if (command == KCOV_ENABLE)
		error = enable(kcov, argument);
	else if (command == KCOV_DISABLE)
		error = argument ? -EINVAL : disable(kcov);
	mutex_unlock(&kcov_mutex);
	return error;
}

static int map_trace(struct file *file, struct vm_area_struct *vma)
{
	const struct kcov *kcov = file->private_data;
	unsigned long *trace = smp_load_acquire(&kcov->trace), at;
	int error = 0;

	if (!trace || vma->vm_pgoff || vma->vm_end - vma->vm_start != trace[-1] * sizeof(long))
		return -EINVAL;
	for (at = 0; !error && at < vma->vm_end - vma->vm_start; at += PAGE_SIZE)
		error = vm_insert_page(vma, vma->vm_start + at,
				       vmalloc_to_page((void *)trace + at));
	return error;
}

static int open_kcov(struct inode *inode, struct file *file)
{
	struct kcov *kcov = kzalloc(sizeof(*kcov), GFP_KERNEL);

	if (!kcov)
		return -ENOMEM;
	kref_init(&kcov->references);
	file->private_data = kcov;
	return nonseekable_open(inode, file);
}

static int release_kcov(struct inode *inode, struct file *file)
{
	kref_put(&((struct kcov *)file->private_data)->references, destroy);
	return 0;
}

static const struct file_operations operations = {
	.open = open_kcov,
	.unlocked_ioctl = control,
	.compat_ioctl = control,
	.mmap = map_trace,
	.release = release_kcov,
};

/* A fork() that fails calls it too, for the child. */
static bool is_traced_exit(const struct call *call)
{
	return call->args[0] == (unsigned long)current && base_of_current()->kcov;
}

static unsigned long handle_exit(struct call *call)
{
	mutex_lock(&kcov_mutex);
	disable(base_of_current()->kcov);
	mutex_unlock(&kcov_mutex);
	return call_through(call);
}

static struct hook exit_hook = { { "exit_files" }, .wants = is_traced_exit, .handle = handle_exit };

int kcov_init(u8 *gate)
{
	if (IS_ENABLED(CONFIG_GCC_PLUGIN_STACKLEAK) || IS_ENABLED(CONFIG_KSTACK_ERASE))
		return give_up(-EOPNOTSUPP,
			       "--kcov cannot work in a kernel that erases its stacks");
	comparisons_gate = gate;
	/* The usual kind of file has no mmap(). */
	if (IS_ERR(debugfs_create_file_unsafe("kcov", 0600, NULL, NULL, &operations)))
		return give_up(
			-ENODEV,
			"--kcov needs CONFIG_DEBUG_FS, and a kernel that is not locked down");
	return hooks_add(&exit_hook, 1);
}
