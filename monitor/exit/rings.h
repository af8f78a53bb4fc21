/* SPDX-License-Identifier: MIT */
/*
 * The two rings in shared memory: events come in on one, and the spans that leave the quarantine go
 * back on the other.
 */
#ifndef HVSAN_MONITOR_EXIT_RINGS_H
#define HVSAN_MONITOR_EXIT_RINGS_H

#include <stdatomic.h>

#include "monitor/exit/events.h"

struct rings {
	const struct guest_ram *ram;
	const struct guest_agent *agent;
	const struct event_handlers *handlers;
	struct quarantine *quarantines; /* NR_QUARANTINES of them */

	uint32_t event_tail, release_head; /* the true values; the guest can change its copies */
	atomic_bool shutting_down;	   /* set without the monitor's lock */
	uint64_t shutdown_bytes;	   /* that events have covered since then */
};

/* Catch up with the guest. Whatever looks at the shadow must do this first. */
int rings_drain(struct rings *rings, struct error *err);
/*
 * Hand the agent @bytes from the quarantines in the arena, or outside it. Foreign objects go
 * first.
 */
void rings_trim(struct rings *rings, bool in_arena, uint64_t bytes);

#endif
