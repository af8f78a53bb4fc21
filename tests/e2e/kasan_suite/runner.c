// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Reading /proc/kasan_suite runs the suite, and gives the results as KTAP. */
#include <kunit/test.h>
#include <linux/kthread.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/proc_fs.h>
#include <linux/seq_file.h>
#include <linux/sizes.h>
#include <linux/slab.h>

#define MAX_LEFT_OUT 16

struct kunit {
	void (*step)(struct kunit *test);
	struct completion step_done;
	struct seq_file *out;
	const char *skipped; /* why */
	bool failed;
	struct mm_struct *mm; /* of the task that reads the results */
	void *memory;	      /* from kunit_kmalloc() */
};

static char *leave_out[MAX_LEFT_OUT];
module_param_array(leave_out, charp, NULL, 0);
MODULE_PARM_DESC(leave_out, "cases not to run");

void kunit_fail(struct kunit *test, int line, const char *fmt, ...)
{
	va_list args;

	test->failed = true;
	seq_printf(test->out, "# line %d: ", line);
	va_start(args, fmt);
	seq_vprintf(test->out, fmt, args);
	va_end(args);
	seq_putc(test->out, '\n');
}

static void __noreturn end_step(struct kunit *test)
{
	if (current->mm)
		kthread_unuse_mm(current->mm);
	kthread_complete_and_exit(&test->step_done, 0);
}

void __noreturn kunit_abort(struct kunit *test)
{
	end_step(test);
}

void __noreturn kunit_skip(struct kunit *test, const char *reason)
{
	test->skipped = reason;
	kunit_abort(test);
}

void *kunit_kmalloc(struct kunit *test, size_t size, gfp_t gfp)
{
	KUNIT_ASSERT_NULL(test, test->memory);
	test->memory = kmalloc(size, gfp);
	return test->memory;
}

/* The thread gives the address space back as it ends. */
unsigned long kunit_vm_mmap(struct kunit *test, struct file *file, unsigned long address,
			    unsigned long size, unsigned long prot, unsigned long flags,
			    unsigned long offset)
{
	kthread_use_mm(test->mm);
	return vm_mmap(file, address, size, prot, flags, offset);
}

static int step_thread(void *data)
{
	struct kunit *test = data;

	test->step(test);
	end_step(test);
}

/* In a thread of its own, so that a failed assertion has something to end. */
static void run_step(struct kunit *test, void (*step)(struct kunit *test))
{
	test->step = step;
	init_completion(&test->step_done);
	if (IS_ERR(kthread_run(step_thread, test, "kunit_try_catch")))
		KUNIT_FAIL(test, "cannot start a thread");
	else
		wait_for_completion(&test->step_done);
}

static void run_case(struct seq_file *out, const struct kunit_case *one, int number)
{
	struct kunit test = { .out = out, .mm = current->mm };

	if (match_string((const char *const *)leave_out, MAX_LEFT_OUT, one->name) >= 0) {
		test.skipped = "left out";
	} else {
		run_step(&test, one->run);
		run_step(&test, the_suite->exit);
		kfree(test.memory);
	}
	seq_printf(out, "%s %d %s", test.failed ? "not ok" : "ok", number, one->name);
	if (test.skipped && !test.failed)
		seq_printf(out, " # SKIP %s", test.skipped);
	seq_putc(out, '\n');
}

static int run_suite(struct seq_file *out, void *unused)
{
	int count = 0, error = the_suite->suite_init(the_suite);

	if (error)
		return error;
	while (the_suite->test_cases[count].run)
		count++;
	seq_printf(out, "KTAP version 1\n1..%d\n", count);
	for (int i = 0; i < count; i++)
		run_case(out, &the_suite->test_cases[i], i + 1);
	the_suite->suite_exit(the_suite);
	return 0;
}

/* If the results did not fit, seq_file would run the suite again. */
static int open_results(struct inode *inode, struct file *file)
{
	return single_open_size(file, run_suite, NULL, SZ_128K);
}

static const struct proc_ops results_ops = {
	.proc_open = open_results,
	.proc_read = seq_read,
	.proc_release = single_release,
};

static int __init runner_init(void)
{
	return proc_create(KBUILD_MODNAME, 0400, NULL, &results_ops) ? 0 : -ENOMEM;
}
module_init(runner_init);

MODULE_DESCRIPTION("The kernel's KASAN suite");
