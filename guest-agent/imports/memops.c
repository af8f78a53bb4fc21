// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * memcpy(), memmove() and memset() for watched modules.
 *
 * A trap comes too late for a copy that runs backwards: with a wild size it starts far from the
 * object and wrecks all that lies between. Checking the call also keeps these three exact to the
 * byte for objects that are only guarded.
 */
#include <linux/sched/task_stack.h>

#include "core/report/verdict.h"
#include "guest_shadow/shared_pages.h"
#include "heap/lookup.h"
#include "imports/memops.h"
#include "imports/reach.h"

/* How many of @size bytes at @start may be touched. Reports if that is not all of them. */
static size_t allowed(const void *function, const void *start, size_t size, u8 flags)
{
	const struct origin origin = { .function = (unsigned long)function };
	const struct slot *slot = object_is_on_stack(start) ? NULL : slot_of(start);
	bool negative = (ssize_t)size < 0;
	size_t room = negative ? 0 : slot ? min_t(size_t, size, slot_room(slot, start)) : size;

	if (unlikely(READ_ONCE(nr_shared_pages)) && !checks_are_disabled())
		room = shared_pages_room((unsigned long)start, room);
	if (likely(room == size))
		return size;
	return judge(&origin, HVSAN_EV_ACCESS, start, size, flags) ? size : room;
}

static size_t allowed_copy(const void *function, void *to, const void *from, size_t size)
{
	size_t readable = allowed(function, from, size, 0);
	const struct slot *slot;

	if (readable == size)
		return allowed(function, to, size, HVSAN_WRITE);
	/* The read has been reported, and one call makes one report. */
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

static size_t cut_copy(void *to, const void *from, size_t size)
{
	return reach_cut_at_variable(to, reach_cut_at_variable(from, size, 0), HVSAN_WRITE);
}

void *strict_memcpy(void *to, const void *from, size_t size)
{
	return checked_memcpy(to, from, cut_copy(to, from, size));
}

void *strict_memmove(void *to, const void *from, size_t size)
{
	return checked_memmove(to, from, cut_copy(to, from, size));
}

void *strict_memset(void *to, int byte, size_t size)
{
	return checked_memset(to, byte, reach_cut_at_variable(to, size, HVSAN_WRITE));
}

#ifndef CONFIG_KASAN
/* What instrumented code calls. */

RUNTIME(void *, __asan_memcpy, void *to, const void *from, size_t size)
{
	return config_has(HVSAN_ENABLED) ? strict_memcpy(to, from, size) : __memcpy(to, from, size);
}

RUNTIME(void *, __asan_memmove, void *to, const void *from, size_t size)
{
	return config_has(HVSAN_ENABLED) ? strict_memmove(to, from, size)
					 : __memmove(to, from, size);
}

RUNTIME(void *, __asan_memset, void *to, int byte, size_t size)
{
	return config_has(HVSAN_ENABLED) ? strict_memset(to, byte, size) : __memset(to, byte, size);
}
#endif
