// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Telling trampoline.S which of its tests suits each hooked function. */
#include <linux/ftrace.h>

#include "core/arch.h"
#include "heap/marks.h"
#include "hooks/request.h"
#include "hooks/sleepers.h"
#include "hooks/trampoline.h"
#include "hooks/x86_64/shortcuts.h"
#include "sleep/held_locks.h"
#include "watch/names.h"

static_assert(PAGE_LIVE == LAST_PLAIN_MARK);

static void find_atomic_offsets(void)
{
	atomic_offsets.preempt_count = arch_preempt_count_at();
	atomic_offsets.task = arch_current_at();
#ifdef NOTES_HELD_LOCKS
	atomic_offsets.noted_locks = (__force unsigned long)&nr_noted_locks;
#else
	atomic_offsets.noted_locks = atomic_offsets.preempt_count;
#endif
#ifdef CONFIG_PREEMPT_RCU
	atomic_offsets.rcu_depth = offsetof(struct task_struct, rcu_read_lock_nesting);
#endif
}

static u8 pointer_test(const struct allocator_function *function)
{
	u8 test;

	for (test = TEST_POINTER_1; test <= TEST_POINTER_3; test++) {
		if (function->members[test - TEST_POINTER_1] == ARG(pointer))
			return test;
	}
	return TEST_NONE;
}

static u8 test_for(const struct hook *hook)
{
	const struct allocator_function *function = allocator_function_of(hook);
	enum shortcut shortcut = function ? function->handler->shortcut : NO_SHORTCUT;

	if (hook->wants == wants_if_atomic)
		return TEST_ATOMIC;
	if (shortcut == SKIP_IF_UNMARKED ||
	    (shortcut == SKIP_IF_UNMARKED_AND_SPARED && !config_has(HVSAN_HEAP_ALL)))
		return pointer_test(function);
	return shortcut == SKIP_IF_UNOWNED && watch_is_by_module() ? TEST_CHAIN : TEST_NONE;
}

unsigned long trampoline_prepare(void)
{
	const struct hook *hook;

	find_atomic_offsets();
	for (hook = hooks_first(); hook; hook = hook->next) {
		unsigned long index = (hook->ip + MCOUNT_INSN_SIZE) >> TEST_INDEX_SHIFT;
		u8 *test = &trampoline_tests[index % NR_TEST_INDEXES];

		/* Functions that share an index and differ in their tests get none. */
		*test = *test && *test != test_for(hook) ? TEST_NONE : test_for(hook);
	}
	return (unsigned long)hook_trampoline;
}
