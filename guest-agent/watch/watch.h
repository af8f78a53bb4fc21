/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Deciding whether an allocation is watched, and how closely. */
#ifndef HVSAN_WATCH_WATCH_H
#define HVSAN_WATCH_WATCH_H

#include "core/events.h"
#include "watch/sites.h"

/* Whether watch_preselect() is always true in this run. */
bool watch_preselects_all(void);
/* Inside ftrace: false only if no watched module is behind the call. */
bool watch_may_be_owned(const struct call *call);
/*
 * The quick test, inside ftrace: false only if the allocation is certainly not to be watched. Ask
 * once for each allocation, since this may count it for a sample.
 */
bool watch_preselect(const struct call *call);
/*
 * The real test, for an allocation that was preselected or is from a @named cache. If true, @event
 * has its stack, its site and its flags.
 */
bool watch_claim(const struct origin *origin, bool named, struct hvsan_event *event);
/* Give @event its stack. Returns the number of its first frame in watched code, or 0. */
unsigned int watch_find_owner(const struct origin *origin, struct hvsan_event *event);

enum freed_by {
	FREED_BY_ALLOCATOR, /* on behalf of the agent, or in an NMI: leave it alone */
	FREED_BY_FOREIGN,
	FREED_BY_WATCHED,
};

/*
 * Who frees memory whose allocation the agent has not seen. @event gets the free's stack and
 * site.
 */
enum freed_by watch_claim_free(const struct origin *origin, bool named, struct hvsan_event *event);

/* Whether watched code is near the top of @event's stack. */
bool watch_has_caller(const struct hvsan_event *event);

/* Give @event its stack, and the site and flags of whoever has called the agent. */
void watch_by_caller(struct hvsan_event *event);

/* An allocation was claimed, and the agent has no memory to watch it with. */
void count_no_room(void);

#endif
