/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Giving an event its stack. */
#ifndef HVSAN_CORE_TRACES_H
#define HVSAN_CORE_TRACES_H

#include "core/hook.h"
#include "core/hypercall.h"

/* The call that an event is about. Its function does not show on the stack, since it was hooked. */
struct origin {
	unsigned long function;
	unsigned long caller; /* 0 if unknown */
	/* An allocator that calls it directly is passing on its own request, as kvmalloc() does. */
	bool may_be_delegated;
};

static inline struct origin call_origin(const struct call *call)
{
	return (struct origin){ call->hook->address, call->caller };
}

int traces_init(void);
/*
 * Record the stack, with @origin's function, if any, as the first frame. Returns how many frames
 * lie below the nearest allocator that the agent itself has called. An interrupt's trace ends with
 * its own stack, as under KASAN: what it has interrupted is chance, and would make each trace new.
 */
unsigned int event_trace(struct hvsan_event *event, const struct origin *origin);
/* The same for a report's call trace, which goes on into what was interrupted. */
void event_trace_for_report(struct hvsan_event *event, const struct origin *origin);
/* What is known of a trace by its number may have changed, so each gets a new one from now on. */
void traces_forget(void);

/* Record the stack for an object's history, unless kasan.stacktrace=off. */
static __always_inline void event_track(struct hvsan_event *event, const struct origin *origin)
{
	if (config_has(HVSAN_STACKTRACE))
		event_trace(event, origin);
}

/* Something that follows from a trace's frames alone, kept by the trace's number. */
struct trace_memos {
	u64 entries[2048];
};

static __always_inline u64 *memo_for(struct trace_memos *memos, const struct hvsan_event *event)
{
	return &memos->entries[event->trace % ARRAY_SIZE(memos->entries)];
}

/* The 32 bits of @expression, which is evaluated only if @event's trace is not known. */
#define once_for_trace(event, expression)                                       \
	({                                                                      \
		static struct trace_memos memos_;                               \
		u64 known_ = READ_ONCE(*memo_for(&memos_, event));              \
                                                                                \
		if (!(event)->trace || known_ >> 32 != (event)->trace) {        \
			known_ = (u64)(event)->trace << 32 | (u32)(expression); \
			WRITE_ONCE(*memo_for(&memos_, event), known_);          \
		}                                                               \
		(u32) known_;                                                   \
	})

#endif
