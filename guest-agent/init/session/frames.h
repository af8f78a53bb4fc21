/* SPDX-License-Identifier: MIT */
/*
 * What hvsan syzkaller and the guest say to each other, over the command's stdin and stdout.
 *
 * A guest may be restored in the middle of anything. So each session has a token, which the guest
 * gets as its input. Each side sends that first, and passes over all that comes before the other's.
 */
#ifndef HVSAN_SESSION_FRAMES_H
#define HVSAN_SESSION_FRAMES_H

#include <stdint.h>

#include "util/text.h"

#define SESSION_WAY "session" /* for PLAN_FUZZ */
#define SESSION_TOKEN_SIZE 16
#define FRAME_MAX_PAYLOAD (32 * KIB)
#define MAX_RUNS 8 /* at once, in one session */

enum frame_type {
	/* To the guest. The first three are answered by FRAME_DONE with their id, in order. */
	FRAME_FILE_END, /* the file that the FRAME_FILE_DATA before it make up gets this path */
	FRAME_LISTEN,	/* on the loopback, at the port whose number is the text */
	FRAME_RUN,	/* a command for the shell; its id is the run's */
	FRAME_FILE_DATA,
	FRAME_STOP,

	/* From the guest. */
	FRAME_DONE, /* empty, or why not */
	FRAME_STDOUT,
	FRAME_STDERR,
	FRAME_EXITED,
	FRAME_CONNECTED, /* a program has, and the id is the connection's */

	/* Both ways, of a connection. */
	FRAME_DATA,
	FRAME_CLOSED,
};

struct frame_head {
	uint32_t type, id, size;
};

/* Bytes that wait to be written or parsed. Starts out zeroed. */
struct queue {
	struct text bytes;
	size_t start;
};

static inline size_t queue_size(const struct queue *queue)
{
	return queue->bytes.len - queue->start;
}

static inline char *queue_head(const struct queue *queue)
{
	return queue->bytes.data + queue->start;
}

/* These never wait, if @fd is non-blocking. They return false once it has ended or failed. */
bool queue_read(struct queue *queue, int fd);
bool queue_write(struct queue *queue, int fd);
void queue_clear(struct queue *queue);
/* Drop all up to the end of @token. False if it has yet to come. */
bool queue_find_token(struct queue *queue, const void *token);

/* A payload that is too long goes in several frames. */
void frame_put(struct queue *queue, enum frame_type type, uint32_t id, const void *payload,
	       size_t size);
/* Returns 1 and a @payload that is good until the next read, 0 if no frame is whole, or -EPROTO. */
int frame_take(struct queue *queue, struct frame_head *frame, const char **payload);

#endif
