// SPDX-License-Identifier: MIT
#include "guest-agent/init/session/frames.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

static void compact(struct queue *queue)
{
	size_t size = queue_size(queue);

	if (!queue->start || queue->start < size)
		return;
	memmove(queue->bytes.data, queue_head(queue), size);
	queue->bytes.len = size;
	queue->start = 0;
}

bool queue_read(struct queue *queue, int fd)
{
	char bytes[2 * FRAME_MAX_PAYLOAD];
	ssize_t count = read(fd, bytes, sizeof(bytes));

	if (count <= 0)
		return count && (errno == EAGAIN || errno == EINTR);
	compact(queue);
	text_append(&queue->bytes, bytes, count);
	return !queue->bytes.failed;
}

bool queue_write(struct queue *queue, int fd)
{
	ssize_t count = queue_size(queue) ? write(fd, queue_head(queue), queue_size(queue)) : 0;

	if (count < 0)
		return errno == EAGAIN || errno == EINTR;
	queue->start += count;
	compact(queue);
	return !queue->bytes.failed;
}

void queue_clear(struct queue *queue)
{
	text_free(&queue->bytes);
	*queue = (struct queue){ 0 };
}

bool queue_find_token(struct queue *queue, const void *token)
{
	size_t size = queue_size(queue);
	const char *found =
		size ? memmem(queue_head(queue), size, token, SESSION_TOKEN_SIZE) : NULL;

	if (found)
		queue->start = found + SESSION_TOKEN_SIZE - queue->bytes.data;
	else
		queue->start += size - min_u64(size, SESSION_TOKEN_SIZE);
	return found;
}

void frame_put(struct queue *queue, enum frame_type type, uint32_t id, const void *payload,
	       size_t size)
{
	size_t done = 0;

	do {
		const struct frame_head frame = { type, id,
						  min_u64(size - done, FRAME_MAX_PAYLOAD) };

		text_append(&queue->bytes, &frame, sizeof(frame));
		if (frame.size)
			text_append(&queue->bytes, (const char *)payload + done, frame.size);
		done += frame.size;
	} while (done < size);
}

int frame_take(struct queue *queue, struct frame_head *frame, const char **payload)
{
	if (queue_size(queue) < sizeof(*frame))
		return 0;
	memcpy(frame, queue_head(queue), sizeof(*frame));
	if (frame->size > FRAME_MAX_PAYLOAD)
		return -EPROTO;
	if (queue_size(queue) < sizeof(*frame) + frame->size)
		return 0;
	*payload = queue_head(queue) + sizeof(*frame);
	queue->start += sizeof(*frame) + frame->size;
	return 1;
}
