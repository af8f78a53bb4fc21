// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * memcpy(), memmove() and memset() for watched modules.
 *
 * A trap comes too late for a copy that runs backwards: with a wild size it starts far from the
 * object and wrecks all that lies between. Checking the call also keeps these three exact to the
 * byte for objects that are only guarded.
 */
#include <linux/sched/task_stack.h>

#include "alloc/alloc.h"

/* How many of @size bytes at @start may be touched. Reports if that is not all of them. */
static size_t allowed(const void *function, const void *start, size_t size, u8 flags)
{
	const struct hook as_hook = { .address = (unsigned long)function };
	const struct call call = { .hook = &as_hook };
	const struct slot *slot = object_is_on_stack(start) ? NULL : slot_of(start);
	bool negative = (ssize_t)size < 0;
	size_t room = slot && !negative ? slot_room(slot, start) : 0;

	if (likely(!negative && (!slot || size <= room)))
		return size;
	return judge_call(&call, HVSAN_EV_ACCESS, start, size, flags) ? size : room;
}

static size_t allowed_copy(const void *function, void *to, const void *from, size_t size)
{
	size_t readable = allowed(function, from, size, 0);
	const struct slot *slot;

	if (readable == size)
		return allowed(function, to, size, HVSAN_WRITE);
	/* One report for one call. */
	slot = slot_of(to);
	return slot ? min_t(size_t, readable, slot_room(slot, to)) : readable;
}

void *checked_memcpy(void *to, const void *from, size_t size)
{
	return __memcpy(to, from, allowed_copy(__memcpy, to, from, size));
}

void *checked_memmove(void *to, const void *from, size_t size)
{
	return __memmove(to, from, allowed_copy(__memmove, to, from, size));
}

void *checked_memset(void *to, int byte, size_t size)
{
	return __memset(to, byte, allowed(__memset, to, size, HVSAN_WRITE));
}

int memops_init(void)
{
	modules_interpose("memcpy", checked_memcpy, true);
	modules_interpose("memmove", checked_memmove, true);
	modules_interpose("memset", checked_memset, true);
	return 0;
}
