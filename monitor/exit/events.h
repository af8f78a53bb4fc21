/* SPDX-License-Identifier: MIT */
/* One event of the agent's: it is validated, and then recorded in the shadow or given a verdict. */
#ifndef HVSAN_MONITOR_EXIT_EVENTS_H
#define HVSAN_MONITOR_EXIT_EVENTS_H

#include "monitor/check/checker.h"
#include "monitor/heap/heap.h"
#include "monitor/heap/pool_events.h"

/* Where events go. */
struct event_handlers {
	struct heap *heap;
	struct pool_events *pool_events;
	struct checker *checker;
};

/* An event from the ring, which can get no verdict. @event is the monitor's own copy. */
int event_record(const struct event_handlers *to, struct hvsan_event *event, struct error *err);
/* An event that @vcpu brings in a hypercall. Returns an enum hvsan_verdict, or -errno. */
int event_apply(const struct event_handlers *to, unsigned int vcpu, const struct cpu_state *cpu,
		struct hvsan_event *event, struct error *err);

#endif
