// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <linux/fs.h>
#include <linux/miscdevice.h>
#include <linux/sched/signal.h>
#include <linux/uaccess.h>

#include "core/hypercall.h"
#include "core/mm/arena.h"
#include "fuzz/inputs.h"
#include "heap/final_check.h"
#include "leaks/leaks.h"
#include "trace/edges.h"

static struct hvsan_fuzz *area;
static int has_reader;

/* The first program to have read is the only one. Any other is one that it has started. */
static int open_inputs(struct inode *inode, struct file *file)
{
	return READ_ONCE(has_reader) ? -EBUSY : nonseekable_open(inode, file);
}

/* The guest is saved in its first hypercall here, and goes on from there after each restore. */
static ssize_t read_input(struct file *file, char __user *buffer, size_t room, loff_t *position)
{
	size_t size;

	if (!xchg(&has_reader, true))
		trace_start(area, get_pid(task_session(current)));
	if (area->flags & HVSAN_CHECK_AT_END) {
		check_live_objects();
		scan_for_leaks();
	}
	hypercall_range(HVSAN_OP_NEXT_INPUT, __pa(area), 0);
	if (area->flags & HVSAN_NO_MORE_INPUTS)
		return -ENODATA;
	trace_clear();
	size = min3(room, (size_t)area->input_size, sizeof(area->input));
	return copy_to_user(buffer, area->input, size) ? -EFAULT : size;
}

static const struct file_operations operations = { .open = open_inputs, .read = read_input };
static struct miscdevice device = { .minor = MISC_DYNAMIC_MINOR,
				    .name = "hvsan-input",
				    .fops = &operations };

int inputs_init(void)
{
	if (!config_has(HVSAN_FEEDS_INPUTS))
		return 0;
	area = record_pages_get(get_order(sizeof(*area)), GFP_KERNEL);
	return area ? misc_register(&device) : out_of_memory();
}
