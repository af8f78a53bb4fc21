/* SPDX-License-Identifier: MIT */
/* Tracks, which say who allocated or freed an object, and the stacks and names in the depot. */
#ifndef HVSAN_MONITOR_HEAP_TRACKS_H
#define HVSAN_MONITOR_HEAP_TRACKS_H

#include "monitor/config/boot_params.h"
#include "monitor/finding/queue.h"
#include "shadow/shadow.h"

struct tracks {
	const struct kasan_params *params;
	const struct symbols *symbols;
	struct depot *depot;
	struct memo *memos;
	struct report_queue *queue;

	uint32_t last_serial;
	bool warned_full;
};

/* Good until the next save. */
struct saved_stack {
	const uint64_t *frames;
	uint32_t nr_frames;
	uint32_t epoch; /* in which to look its addresses up */
};

/* These return a handle, which is 0 if there is nothing to keep or no room for it. */
uint32_t tracks_save_stack(struct tracks *tracks, const struct hvsan_event *event);
uint32_t tracks_save_name(struct tracks *tracks, const struct hvsan_event *event);
/* Keep both under @event's memo. They are then HVSAN_AS_BEFORE. */
void tracks_save_memo(struct tracks *tracks, struct hvsan_event *event);

/* Both are empty for handle 0. */
struct saved_stack tracks_stack(const struct tracks *tracks, uint32_t handle);
const char *tracks_name(const struct tracks *tracks, uint32_t handle);

/* Whether a report may show @track, and its stack: kasan.stacktrace and kasan.stack_ring_size. */
bool track_is_known(const struct tracks *tracks, const struct track *track);
bool track_has_stack(const struct tracks *tracks, const struct track *track);

static inline struct track track_event(struct tracks *tracks, const struct hvsan_event *event)
{
	if (!++tracks->last_serial)
		tracks->last_serial = 1;
	return (struct track){
		.time_ns = event->time_ns,
		.stack = event->flags & HVSAN_AS_BEFORE ? tracks->memos[event->memo].stack
							: tracks_save_stack(tracks, event),
		.serial = tracks->last_serial,
		.pid = event->pid,
		.cpu = event->cpu,
	};
}

#endif
