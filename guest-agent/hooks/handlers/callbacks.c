// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Noting who queued a callback on an object: a free stack often starts at a worker thread. */
#include "heap/lookup.h"
#include "hooks/handlers/handlers.h"

static bool keeps_stacks(void)
{
	return config_has(HVSAN_STACKTRACE);
}

static bool is_watched(const struct request *request)
{
	return kmalloc_slot_of(request->pointer);
}

void callback_note(const struct request *request)
{
	struct hvsan_event event;

	if (!keeps_stacks())
		return;
	event_init(&event, HVSAN_EV_WORK, request->pointer, 0);
	event_trace(&event, &request->origin);
	event_post(&event);
}

/* This changes nothing, but takes the call over, so that ftrace is not on the stack it records. */
static unsigned long handle_callback(struct request *request)
{
	callback_note(request);
	return request_pass_on(request);
}

const struct handler callback_queue = {
	.enabled = keeps_stacks,
	.wants = is_watched,
	.handle = handle_callback,
	.shortcut = SKIP_IF_UNMARKED,
};
