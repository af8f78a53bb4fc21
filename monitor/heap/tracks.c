// SPDX-License-Identifier: MIT
#include "monitor/heap/tracks.h"

#include <string.h>

static uint32_t save(struct tracks *tracks, const uint64_t *words, uint32_t count)
{
	uint32_t handle = depot_save(tracks->depot, words, count);

	if (!handle)
		queue_warning_once(tracks->queue, &tracks->warned_full,
				   "the stack depot is full; new stacks are not kept");
	return handle;
}

static uint32_t save_name(struct tracks *tracks, const struct hvsan_event *event)
{
	uint64_t words[HVSAN_NAME_SIZE / sizeof(uint64_t)] = { 0 };
	size_t length = strnlen(event->cache, sizeof(event->cache) - 1);

	memcpy(words, event->cache, length);
	return length ? save(tracks, words, length / sizeof(uint64_t) + 1) : 0;
}

uint32_t tracks_save_name(struct tracks *tracks, const struct hvsan_event *event)
{
	return event->flags & HVSAN_AS_BEFORE ? tracks->memos[event->memo].name
					      : save_name(tracks, event);
}

/* In the depot, a stack is its epoch and then its frames. */
uint32_t tracks_save_stack(struct tracks *tracks, const struct hvsan_event *event)
{
	uint64_t words[1 + HVSAN_MAX_FRAMES];

	if (event->flags & HVSAN_AS_BEFORE)
		return tracks->memos[event->memo].stack;
	if (!tracks->params->stacktrace || !event->nr_frames)
		return 0;
	words[0] = symbols_epoch(tracks->symbols);
	for (size_t i = 0; i < event->nr_frames; i++)
		words[1 + i] = event->frames[i];
	return save(tracks, words, 1 + event->nr_frames);
}

void tracks_save_memo(struct tracks *tracks, struct hvsan_event *event)
{
	tracks->memos[event->memo] =
		(struct memo){ tracks_save_stack(tracks, event), tracks_save_name(tracks, event) };
	event->flags |= HVSAN_AS_BEFORE;
}

struct saved_stack tracks_stack(const struct tracks *tracks, uint32_t handle)
{
	uint32_t count;
	const uint64_t *words = depot_fetch(tracks->depot, handle, &count);

	if (!count)
		return (struct saved_stack){ 0 };
	return (struct saved_stack){ words + 1, count - 1, (uint32_t)words[0] };
}

const char *tracks_name(const struct tracks *tracks, uint32_t handle)
{
	uint32_t count;

	return (const char *)depot_fetch(tracks->depot, handle, &count) ?: "";
}

bool track_is_known(const struct tracks *tracks, const struct track *track)
{
	return track->serial && tracks->params->stacktrace;
}

bool track_has_stack(const struct tracks *tracks, const struct track *track)
{
	uint32_t ring_size = tracks->params->stack_ring_size;

	return !ring_size || tracks->last_serial - track->serial < ring_size;
}
