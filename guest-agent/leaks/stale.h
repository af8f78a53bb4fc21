/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The parts of pages in use whose pointers nobody will follow, and which would hide a leak. */
#ifndef HVSAN_LEAKS_STALE_H
#define HVSAN_LEAKS_STALE_H

#include <linux/sched.h>

int stale_init(void);

/* These are for the next scan, and need every other CPU stopped. */
void stale_skip(const void *start, unsigned long size);
/* @caller is the task that waits for the scan, and has nothing else on its stack. */
void stale_skip_all(const struct task_struct *caller);

#endif
