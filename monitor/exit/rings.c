// SPDX-License-Identifier: MIT
#include "monitor/exit/rings.h"

#include <errno.h>
#include <string.h>

/* How much memory the events may cover once the run is ending, in multiples of the guest's RAM. */
#define MAX_SHUTDOWN_WORK 16

static uint64_t bytes_held(const struct rings *rings, bool in_arena)
{
	return rings->quarantines[quarantine_for(true, in_arena)].bytes +
	       rings->quarantines[quarantine_for(false, in_arena)].bytes;
}

/* Hand the agent what overflows, and more until @quarantine holds no more than @keep bytes. */
static void release(struct rings *rings, struct quarantine *quarantine, uint64_t keep)
{
	struct hvsan_shared *shared = rings->agent->shared;
	uint32_t tail = __atomic_load_n(&shared->release_tail, __ATOMIC_ACQUIRE);
	const struct object *object;

	while (rings->release_head - tail < HVSAN_RING_RELEASES &&
	       (object = quarantine->bytes > keep ? quarantine_evict(quarantine, keep)
						  : quarantine_overflow(quarantine)))
		shared->releases[rings->release_head++ % HVSAN_RING_RELEASES] =
			(struct hvsan_range){ object->span_start, object_span(object) };
	shared->quarantined_bytes = bytes_held(rings, false);
	__atomic_store_n(&shared->release_head, rings->release_head, __ATOMIC_RELEASE);
}

void rings_trim(struct rings *rings, bool in_arena, uint64_t bytes)
{
	struct quarantine *foreign = &rings->quarantines[quarantine_for(true, in_arena)];
	struct quarantine *watched = &rings->quarantines[quarantine_for(false, in_arena)];
	uint64_t from_foreign = min_u64(bytes, foreign->bytes);

	release(rings, foreign, foreign->bytes - from_foreign);
	release(rings, watched, watched->bytes - min_u64(bytes - from_foreign, watched->bytes));
}

/* An event takes time by its size, and a ring full of the largest must not delay the exit. */
static bool delays_shutdown(struct rings *rings, const struct hvsan_event *event)
{
	if (!rings->shutting_down)
		return false;
	rings->shutdown_bytes += min_u64(event->span.size, 2 * ram_size(rings->ram));
	return rings->shutdown_bytes > MAX_SHUTDOWN_WORK * ram_size(rings->ram);
}

/* Afterwards, only the copy may be read. */
static void copy_event(struct hvsan_event *to, const struct hvsan_event *from)
{
	const size_t head = offsetof(struct hvsan_event, name);

	memcpy(to, from, head);
	__atomic_signal_fence(__ATOMIC_SEQ_CST);
	if (!(to->flags & HVSAN_AS_BEFORE))
		memcpy((char *)to + head, (const char *)from + head, sizeof(*to) - head);
	__atomic_signal_fence(__ATOMIC_SEQ_CST);
}

int rings_drain(struct rings *rings, struct error *err)
{
	struct hvsan_shared *shared = rings->agent->shared;
	uint32_t head;

	if (!shared)
		return 0;
	head = __atomic_load_n(&shared->event_head, __ATOMIC_SEQ_CST);
	if (head == rings->event_tail)
		return 0;
	if (head - rings->event_tail > HVSAN_RING_EVENTS)
		return fail(err, -EPROTO,
			    "the guest's agent is corrupt: its event ring has overrun");

	for (; rings->event_tail != head; rings->event_tail++) {
		struct hvsan_event event;
		int error;

		copy_event(&event, &shared->events[rings->event_tail % HVSAN_RING_EVENTS]);
		if (delays_shutdown(rings, &event))
			return fail(
				err, -EPROTO,
				"the guest's agent is corrupt: its last events cover its memory many times over");
		error = event_record(rings->handlers, &event, err);
		if (error)
			return error;
	}
	__atomic_store_n(&shared->event_tail, head, __ATOMIC_RELEASE);
	for (enum quarantine_id id = 0; id < NR_QUARANTINES; id++)
		release(rings, &rings->quarantines[id], UINT64_MAX);
	return 0;
}
