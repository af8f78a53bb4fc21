/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Telling the monitor what happens to memory, and who does it. */
#ifndef HVSAN_CORE_EVENTS_H
#define HVSAN_CORE_EVENTS_H

#include "core/traces.h"

static __always_inline void event_init(struct hvsan_event *event, enum hvsan_event_kind kind,
				       const void *start, unsigned long size)
{
	event->kind = kind;
	event->memory = 0;
	event->flags = 0;
	event->site = 0;
	event->cpu = raw_smp_processor_id();
	event->nr_frames = 0;
	event->pid = current->pid;
	event->cache_size = 0;
	event->time_ns = 0;
	event->object = (struct hvsan_range){ (unsigned long)start, size };
	event->span = event->object;
	event->memo = event->trace = 0;
	event->name = 0;
}

/* Of its cache or pool. The string stays as it is until traces_forget(), if @event has a trace. */
static inline void event_set_name(struct hvsan_event *event, const char *name)
{
	event->name = (unsigned long)name;
}

/* Only as many frames as it has. */
void event_copy(struct hvsan_event *to, const struct hvsan_event *from);

/* Put an event into the ring. That takes no exit, until the ring is full. */
void event_post(const struct hvsan_event *event);
/* Hand an event over by a hypercall, and return the answer. */
enum hvsan_verdict event_send(const struct hvsan_event *event);

#endif
