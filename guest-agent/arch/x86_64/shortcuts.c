// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Telling trampoline.S which of its tests suits each hooked function. */
#include "arch/x86_64/trampoline.h"

#include "alloc/alloc.h"

static_assert(offsetof(struct call, args) == CALL_ARGS_AT);
static_assert(offsetof(struct call, caller) == CALL_CALLER_AT);
static_assert(offsetof(struct call, stack) == CALL_STACK_AT);
static_assert(sizeof(struct call) == CALL_BYTES);
static_assert(PAGE_LIVE == LAST_PLAIN_MARK);

u8 trampoline_tests[NR_TEST_INDEXES] __read_mostly;

static u8 test_for(const struct hook *hook)
{
	if (hook->needs == NEEDS_MARK && hook->pointer_arg <= TEST_POINTER_3)
		return hook->pointer_arg;
	return hook->needs == NEEDS_OWNER && watch_is_by_module() ? TEST_CHAIN : TEST_NONE;
}

unsigned long arch_trampoline_for(const struct hook *hook, unsigned long ip)
{
	u8 *test =
		&trampoline_tests[((ip + MCOUNT_INSN_SIZE) >> TEST_INDEX_SHIFT) % NR_TEST_INDEXES];

	/* Functions that share an index do without. */
	*test = *test && *test != test_for(hook) ? TEST_NONE : test_for(hook);
	return (unsigned long)hook_trampoline;
}
