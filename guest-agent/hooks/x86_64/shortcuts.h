/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The tests by which trampoline.S lets a call go on, and which of them each function gets. */
#ifndef HVSAN_HOOKS_X86_64_SHORTCUTS_H
#define HVSAN_HOOKS_X86_64_SHORTCUTS_H

/* A function's test is found by these bits of the address that its fentry call returns to. */
#define TEST_INDEX_SHIFT 4
#define NR_TEST_INDEXES 4096

/* The first three are also the position of the pointer that they test. */
#define TEST_POINTER_1 1
#define TEST_POINTER_2 2
#define TEST_POINTER_3 3
#define TEST_CHAIN 4
#define TEST_ATOMIC 5
#define TEST_NONE 6

/* A page's marks up to this one mean that it holds no watched object. */
#define LAST_PLAIN_MARK 1

/* Offsets in struct atomic_offsets. */
#define PREEMPT_COUNT_AT 0
#define NOTED_LOCKS_AT 8
#define CURRENT_AT 16
#define RCU_DEPTH_AT 24

#ifndef __ASSEMBLY__
#include <linux/types.h>

/* Where may_be_atomic() looks: among a CPU's variables, and the last in its task. */
extern struct atomic_offsets {
	unsigned long preempt_count, noted_locks, task, rcu_depth;
} atomic_offsets;

extern u8 trampoline_tests[NR_TEST_INDEXES];
void hook_trampoline(void);
#endif

#endif
