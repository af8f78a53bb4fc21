/* SPDX-License-Identifier: MIT */
/* One side's ends of the TCP connections that a session carries. */
#ifndef HVSAN_SESSION_CONNECTIONS_H
#define HVSAN_SESSION_CONNECTIONS_H

#include <poll.h>

#include "guest-agent/init/session/frames.h"

#define MAX_CONNECTIONS 16
/* Nothing more is read for a queue that holds so much. */
#define MAX_BACKLOG (8 * MIB)

/* Starts out zeroed. */
struct connections {
	struct connection {
		uint32_t id; /* 0 if unused */
		int fd;
		bool has_ended;	 /* there is no more to read from @fd */
		bool is_closing; /* no more will come for it */
		bool is_shut;	 /* and all that did has been written */
		struct queue unwritten;
	} items[MAX_CONNECTIONS];
};

/* Takes @fd, which may be negative. Without it or room for it, FRAME_CLOSED goes to @frames. */
void connections_add(struct connections *connections, uint32_t id, int fd, struct queue *frames);
/* A FRAME_DATA or FRAME_CLOSED has come. */
void connections_take(struct connections *connections, const struct frame_head *frame,
		      const char *payload);
/* Whether no more frames should be taken for now. */
bool connections_are_behind(const struct connections *connections);
/* Before and after poll(), on the same @fds. */
void connections_await(const struct connections *connections, const struct queue *frames,
		       struct pollfd fds[MAX_CONNECTIONS]);
void connections_serve(struct connections *connections, struct queue *frames,
		       const struct pollfd fds[MAX_CONNECTIONS]);
void connections_close(struct connections *connections);

#endif
