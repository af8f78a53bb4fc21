// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Telling trampoline.S which of its tests suits each hooked function. */
#include <linux/ftrace.h>

#include "heap/marks.h"
#include "hooks/request.h"
#include "hooks/trampoline.h"
#include "hooks/x86_64/shortcuts.h"
#include "watch/names.h"

static_assert(PAGE_LIVE == LAST_PLAIN_MARK);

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

	if (shortcut == SKIP_IF_UNMARKED ||
	    (shortcut == SKIP_IF_UNMARKED_AND_SPARED && !config_has(HVSAN_HEAP_ALL)))
		return pointer_test(function);
	return shortcut == SKIP_IF_UNOWNED && watch_is_by_module() ? TEST_CHAIN : TEST_NONE;
}

unsigned long trampoline_prepare(void)
{
	const struct hook *hook;

	for (hook = hooks_first(); hook; hook = hook->next) {
		unsigned long index = (hook->ip + MCOUNT_INSN_SIZE) >> TEST_INDEX_SHIFT;
		u8 *test = &trampoline_tests[index % NR_TEST_INDEXES];

		/* Functions that share an index and differ in their tests get none. */
		*test = *test && *test != test_for(hook) ? TEST_NONE : test_for(hook);
	}
	return (unsigned long)hook_trampoline;
}
