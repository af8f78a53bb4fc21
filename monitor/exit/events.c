// SPDX-License-Identifier: MIT
#include "monitor/exit/events.h"

#include <errno.h>
#include <inttypes.h>

#include "monitor/check/calls.h"

/* The kinds that have neither function are a private allocator's. */
static const struct {
	int (*record)(struct heap *heap, const struct hvsan_event *event);
	judge_event_fn *judge;
} kinds[HVSAN_NR_EVENTS] = {
	[HVSAN_EV_ALLOC] = { .record = heap_alloc },
	[HVSAN_EV_RESIZE] = { .record = heap_resize },
	[HVSAN_EV_FREE] = { .record = heap_free },
	[HVSAN_EV_EXPIRE] = { .record = heap_expire },
	[HVSAN_EV_FORGET] = { .record = heap_forget },
	[HVSAN_EV_WORK] = { .record = heap_note_work },
	[HVSAN_EV_CHUNK] = { .record = heap_add_chunk },
	[HVSAN_EV_FREE_IN_PLACE] = { .record = heap_free_in_place },
	[HVSAN_EV_RELEASE_IN_PLACE] = { .record = heap_release_in_place },
	[HVSAN_EV_BAD_FREE] = { .judge = judge_free },
	[HVSAN_EV_SLACK] = { .judge = judge_slack },
	[HVSAN_EV_FINAL_SLACK] = { .judge = judge_slack },
	[HVSAN_EV_ACCESS] = { .judge = judge_access },
	[HVSAN_EV_LATE_FAULT] = { .judge = judge_late_fault },
};

static int refuse(const struct hvsan_event *event, int error, struct error *err)
{
	if (error == -ENOMEM)
		return fail(err, error, "the monitor has no memory left for the guest's objects");
	return fail(err, error,
		    "the guest's agent is corrupt: event %u at %#" PRIx64 " makes no sense",
		    event->kind, (uint64_t)event->object.start);
}

/* Whether every index in @event is in range. Its string is terminated either way. */
static bool validate(struct hvsan_event *event)
{
	event->cache[sizeof(event->cache) - 1] = '\0';
	return event->kind && event->kind < HVSAN_NR_EVENTS && event->memory < HVSAN_NR_MEMORIES &&
	       event->nr_frames <= HVSAN_MAX_FRAMES && event->memo < HVSAN_MEMOS &&
	       event->site < HVSAN_SITES + HVSAN_FOREIGN_SITES;
}

/*
 * Without @cpu, it is from the ring. A free may be a bad one there, if the pool's memory is
 * gone.
 */
static int apply_to_pool(const struct event_handlers *to, unsigned int vcpu,
			 const struct cpu_state *cpu, struct hvsan_event *event)
{
	int error;

	/* A pool may lie in a tagged object, and its own objects then share that tag. */
	event->object.start = gva_untagged(event->object.start);
	if (event->kind != HVSAN_EV_POOL_FREE)
		return pool_event_apply(to->pool_events, cpu, event);
	error = pool_event_free(to->pool_events, cpu, event);
	if (error != -EINVAL)
		return error;
	return cpu ? (int)judge_free(to->checker, vcpu, cpu, event) : 0;
}

int event_record(const struct event_handlers *to, struct hvsan_event *event, struct error *err)
{
	int error = -EPROTO;

	if (!validate(event) || kinds[event->kind].judge)
		return refuse(event, error, err);
	if (event->memo && !(event->flags & HVSAN_AS_BEFORE))
		tracks_save_memo(to->heap->tracks, event);
	if (kinds[event->kind].record)
		error = kinds[event->kind].record(to->heap, event);
	else if (!(event->flags & HVSAN_EXACT))
		error = apply_to_pool(to, 0, NULL, event);
	return error ? refuse(event, error, err) : 0;
}

int event_apply(const struct event_handlers *to, unsigned int vcpu, const struct cpu_state *cpu,
		struct hvsan_event *event, struct error *err)
{
	int result;

	if (!validate(event))
		result = -EPROTO;
	else if (kinds[event->kind].record)
		result = kinds[event->kind].record(to->heap, event);
	else if (kinds[event->kind].judge)
		result = kinds[event->kind].judge(to->checker, vcpu, cpu, event);
	else
		result = apply_to_pool(to, vcpu, cpu, event);
	return result < 0 ? refuse(event, result, err) : result;
}
