/* SPDX-License-Identifier: MIT */
/* What an instance's commands and its console have printed, until the manager reads it. */
#ifndef HVSAN_SYZKALLER_RUNS_H
#define HVSAN_SYZKALLER_RUNS_H

#include "syzkaller/rpc.h"

/* Starts out zeroed. */
struct runs {
	struct run {
		uint32_t id; /* 0 if unused */
		struct text outputs[2];
		uint64_t ended_ms; /* 0 while it runs */
		struct call *reader;
		uint64_t asked_ms;
	} items[MAX_RUNS];
	struct text console, last_line; /* which has no end yet */
};

bool runs_have_room(struct runs *runs);
void runs_add(struct runs *runs, uint32_t id);
/* NULL if there is none. */
struct run *runs_find(struct runs *runs, uint32_t id);

/* These come from the guest. */
void runs_take(struct runs *runs, const struct frame_head *frame, const char *payload);
void runs_take_console(struct runs *runs, const char *bytes, size_t size);
void runs_end_all(struct runs *runs);

/* @call is answered as soon as there is news, or after a while with none. */
void runs_read(struct runs *runs, struct run *run, struct call *call);
/* Answer those that are due. */
void runs_serve(struct runs *runs);
/* Forget one run, or all. A reader is told that it has ended. */
void runs_stop(struct runs *runs, struct run *run);
void runs_clear(struct runs *runs);

#endif
