/* SPDX-License-Identifier: MIT */
/* The guest's heap as the agent tells of it: each event becomes a change of the shadow. */
#ifndef HVSAN_MONITOR_HEAP_HEAP_H
#define HVSAN_MONITOR_HEAP_HEAP_H

#include "monitor/agent.h"
#include "monitor/heap/tracks.h"
#include "monitor/machine.h"
#include "monitor/modes/mode.h"
#include "shadow/shadow.h"

/* A site is hot once good accesses to its objects have trapped so many times. */
#define TRAP_BUDGET 256
/* The same in the kernel proper, whose sites --watch all only samples, and which has thousands. */
#define SAMPLED_TRAP_BUDGET 32

/* Of all the objects that there have been, by how they were watched. */
struct object_counts {
	uint64_t exact, guarded, tagged, skipped;
	uint64_t without_guard; /* among those that were watched */
};

struct heap {
	const struct mode *mode;
	const struct monitor_machine *machine;
	const struct guest_agent *agent;
	struct shadow *shadow;
	struct tracks *tracks;
	struct object_counts *counts;

	uint16_t site_traps[HVSAN_SITES];
	uint64_t nr_frees;
};

/* One for each kind of event. They return -EPROTO if it makes no sense, or -ENOMEM. */
int heap_alloc(struct heap *heap, const struct hvsan_event *event);
int heap_resize(struct heap *heap, const struct hvsan_event *event);
int heap_free(struct heap *heap, const struct hvsan_event *event);
int heap_expire(struct heap *heap, const struct hvsan_event *event);
int heap_forget(struct heap *heap, const struct hvsan_event *event);
int heap_add_chunk(struct heap *heap, const struct hvsan_event *event);
int heap_note_work(struct heap *heap, const struct hvsan_event *event);
int heap_free_in_place(struct heap *heap, const struct hvsan_event *event);
int heap_release_in_place(struct heap *heap, const struct hvsan_event *event);

/* A good access to @page has trapped. If its site is hot, its object keeps only its guards. */
void heap_charge_trap(struct heap *heap, gva_t page);

/* A pool's hook or page has cost an exit. False if @site, which may be POOL_NO_BUDGET, is hot. */
bool heap_charge_pool(struct heap *heap, uint16_t site);

#endif
