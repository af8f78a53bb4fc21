/* SPDX-License-Identifier: MIT */
/* The events behind <hvsan.h>. Their arguments are a driver's, so a bad one is only warned of. */
#ifndef HVSAN_MONITOR_HEAP_POOL_EVENTS_H
#define HVSAN_MONITOR_HEAP_POOL_EVENTS_H

#include "monitor/heap/heap.h"

struct pool_events {
	const struct guest_ram *ram;
	struct heap *heap;
	struct shadow *shadow;
	struct tracks *tracks;
	struct object_counts *counts;
	struct report_queue *queue;

	bool warned_unknown;
};

/* @cpu is NULL for an event from the ring, which opens and closes no page. */

/* Any of the events but HVSAN_EV_POOL_FREE. Returns 0 or -ENOMEM. */
int pool_event_apply(struct pool_events *events, const struct cpu_state *cpu,
		     const struct hvsan_event *event);
/* HVSAN_EV_POOL_FREE. Returns -EINVAL if it is a bad free. */
int pool_event_free(struct pool_events *events, const struct cpu_state *cpu,
		    const struct hvsan_event *event);

#endif
