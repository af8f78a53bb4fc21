// SPDX-License-Identifier: MIT
#include "syzkaller/runs.h"

#include <string.h>

#include "results/formats/json_build.h"
#include "syzkaller/titles.h"
#include "util/clock.h"
#include "util/escape.h"

/* Of output that nobody reads, the rest is dropped. */
#define MAX_UNREAD (16 * MIB)
/* The manager reads no console after a run's end, and a crash's last lines come by another way. */
#define END_DELAY_MS 500
#define MAX_SILENCE_MS 2000

static struct run *find(struct runs *runs, uint32_t id)
{
	for (size_t i = 0; i < MAX_RUNS; i++) {
		if (runs->items[i].id == id)
			return &runs->items[i];
	}
	return NULL;
}

bool runs_have_room(struct runs *runs)
{
	return find(runs, 0);
}

void runs_add(struct runs *runs, uint32_t id)
{
	find(runs, 0)->id = id;
}

struct run *runs_find(struct runs *runs, uint32_t id)
{
	return id ? find(runs, id) : NULL;
}

static void keep(struct text *unread, const char *bytes, size_t size)
{
	if (size && unread->len < MAX_UNREAD)
		text_append(unread, bytes, size);
}

void runs_take(struct runs *runs, const struct frame_head *frame, const char *payload)
{
	struct run *run = runs_find(runs, frame->id);

	if (run && frame->type == FRAME_EXITED)
		run->ended_ms = monotonic_ms();
	else if (run && (frame->type == FRAME_STDOUT || frame->type == FRAME_STDERR))
		keep(&run->outputs[frame->type == FRAME_STDERR], payload, frame->size);
}

void runs_take_console(struct runs *runs, const char *bytes, size_t size)
{
	keep(&runs->last_line, bytes, size);
	if (runs->console.len < MAX_UNREAD)
		titles_translate(&runs->console, &runs->last_line);
}

void runs_end_all(struct runs *runs)
{
	for (struct run *run = runs->items; run < runs->items + MAX_RUNS; run++) {
		if (run->id)
			run->ended_ms = monotonic_ms();
	}
}

static void put_chunk(json_object *result, const char *key, struct text *unread)
{
	struct text chunk = { 0 };

	text_escape_lines(&chunk, unread->data, unread->len);
	json_object_object_add(result, key,
			       json_object_new_string_len(text_str(&chunk), (int)chunk.len));
	text_free(&chunk);
	text_free(unread);
}

static void answer(struct runs *runs, struct run *run, bool has_ended)
{
	json_object *result;

	if (run->reader) {
		result = json_object_new_object();
		put_chunk(result, "StdoutChunk", &run->outputs[0]);
		put_chunk(result, "StderrChunk", &run->outputs[1]);
		put_chunk(result, "ConsoleOutChunk", &runs->console);
		json_object_object_add(result, "Error", json_object_new_string(""));
		put_bool(result, "Finished", has_ended);
		rpc_reply(&run->reader, result);
	}
	if (has_ended) {
		text_free(&run->outputs[0]);
		text_free(&run->outputs[1]);
		*run = (struct run){ 0 };
	}
}

void runs_read(struct runs *runs, struct run *run, struct call *call)
{
	answer(runs, run, false);
	run->reader = call;
	run->asked_ms = monotonic_ms();
}

void runs_serve(struct runs *runs)
{
	uint64_t now = monotonic_ms();

	for (struct run *run = runs->items; run < runs->items + MAX_RUNS; run++) {
		bool has_ended = run->ended_ms && now - run->ended_ms >= END_DELAY_MS;

		if (run->reader && (has_ended || run->outputs[0].len || run->outputs[1].len ||
				    runs->console.len || now - run->asked_ms >= MAX_SILENCE_MS))
			answer(runs, run, has_ended);
	}
}

void runs_stop(struct runs *runs, struct run *run)
{
	answer(runs, run, true);
}

void runs_clear(struct runs *runs)
{
	for (size_t i = 0; i < MAX_RUNS; i++)
		runs_stop(runs, &runs->items[i]);
	text_free(&runs->console);
	text_free(&runs->last_line);
}
