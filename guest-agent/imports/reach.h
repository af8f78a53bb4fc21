/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Checking what a library function touches on a module's behalf. A closed page checks itself, so
 * this is for what would go unseen: a call that strays into slack, and no further than open pages,
 * or into the redzone of an instrumented module's variable.
 *
 * A module is linked against the functions that use this as it loads. One that is instrumented
 * imports some of them by name.
 */
#ifndef HVSAN_IMPORTS_REACH_H
#define HVSAN_IMPORTS_REACH_H

#include "abi.h"
#include "core/report/verdict.h"
#include "core/unchecked.h"
#include "heap/slot.h"
#include "instrument/runtime.h"

/* A table of these ends with an empty one. */
struct import {
	const char *name;
	void *replacement;
	void *routine; /* what it replaces, if that is assembly, which the patcher leaves */
};

struct reach {
	const void *start;
	size_t room; /* in the object */
	size_t open; /* up to its guard. These bytes can be read with no trap. */
	bool is_variable;
};

/* Whether there are objects, and the mode does not check every access to them by itself. */
extern bool reach_covers_heap;

/* False if no call of up to @most bytes at @start could go wrong unseen. */
bool reach_find(struct reach *reach, const void *start, size_t most);
/* @function is about to touch so many bytes. Returns whether that has been reported. */
bool reach_check(const struct reach *reach, const void *function, size_t size, u8 flags);
/* Both in one, where the size is known beforehand, for the heap alone. */
bool reach_check_heap(const void *function, const void *start, size_t size, u8 flags);
/*
 * The same for a range that is known to leave @slot's object. Closed slack may open in the middle
 * of the call, so the monitor chooses: it reports now, or keeps the page closed for the trap.
 */
bool reach_check_slot(const struct origin *origin, const struct slot *slot, const void *start,
		      size_t size, u8 flags);
/* For variables alone: how much of the range a call may go on with. Reports if not all. */
size_t reach_cut_at_variable(const void *start, size_t size, u8 flags);

/* A call that has been @reported would be again, if the routine has been patched. */
#define only_once(reported, call)                 \
	({                                        \
		bool quietly = (reported);        \
		typeof(call) result;              \
                                                  \
		if (quietly)                      \
			checks_disable_current(); \
		result = (call);                  \
		if (quietly)                      \
			checks_enable_current();  \
		result;                           \
	})

#endif
