// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <linux/sched.h>
#include <linux/uaccess.h>

#include "imports/user_copies.h"
#include "sleep/sleep.h"

/* Of the last bad copy. If two are under way at once, one is reported twice. */
static const struct task_struct *judged_task;
static const void *judged_start;
static size_t judged_size;

void user_copy_was_judged(const void *start, size_t size)
{
	WRITE_ONCE(judged_task, current);
	WRITE_ONCE(judged_start, start);
	WRITE_ONCE(judged_size, size);
}

static void check_copy(const void *function, const void *start, size_t size, u8 flags)
{
	const struct origin origin = { .function = (unsigned long)function };

	/* A copy sleeps when it faults, unless it has been told to fail instead. */
	if (!pagefault_disabled())
		sleep_check(&origin);
	if (config_has(HVSAN_NO_PATCH))
		return;
	if (READ_ONCE(judged_start) == start && READ_ONCE(judged_size) == size &&
	    READ_ONCE(judged_task) == current)
		WRITE_ONCE(judged_start, NULL);
	else
		reach_check_heap(function, start, size, flags);
}

/* What modules call for copy_from_user() and copy_to_user(). */
#ifdef CONFIG_ARM64
#define COPY_FROM_USER __arch_copy_from_user
#define COPY_TO_USER __arch_copy_to_user
#else
#define COPY_FROM_USER _copy_from_user
#define COPY_TO_USER _copy_to_user
#endif

/* On arm64 the copies are inline, and an instrumented module has checked its variables itself. */
static size_t allowed(const void *function, const void *start, size_t size, u8 flags)
{
	if (!IS_ENABLED(CONFIG_ARM64))
		size = reach_cut_at_variable(start, size, flags);
	check_copy(function, start, size, flags);
	return size;
}

/* These two return how much they did not copy. */
RUNTIME(unsigned long, __hvsan_copy_from_user, void *to, const void __user *from,
	unsigned long size)
{
	size_t room = allowed(COPY_FROM_USER, to, size, HVSAN_WRITE);

	return COPY_FROM_USER(to, from, room) + size - room;
}

RUNTIME(unsigned long, __hvsan_copy_to_user, void __user *to, const void *from, unsigned long size)
{
	size_t room = allowed(COPY_TO_USER, from, size, 0);

	return COPY_TO_USER(to, from, room) + size - room;
}

RUNTIME(long, __hvsan_strncpy_from_user, char *to, const char __user *from, long size)
{
	long length = strncpy_from_user(to, from, size);

	if (length >= 0 && size > 0)
		check_copy(strncpy_from_user, to,
			   reach_cut_at_variable(to, min(length + 1, size), HVSAN_WRITE),
			   HVSAN_WRITE);
	return length;
}

const struct import user_copy_imports[] = {
	{ __stringify(COPY_FROM_USER), __hvsan_copy_from_user },
	{ __stringify(COPY_TO_USER), __hvsan_copy_to_user },
	{ "strncpy_from_user", __hvsan_strncpy_from_user },
	{},
};
