// SPDX-License-Identifier: MIT
#include "guest-agent/init/session/connections.h"

#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <unistd.h>

static struct connection *find(struct connections *connections, uint32_t id)
{
	for (size_t i = 0; i < MAX_CONNECTIONS; i++) {
		if (connections->items[i].id == id)
			return &connections->items[i];
	}
	return NULL;
}

static void drop(struct connection *connection)
{
	if (connection->id)
		close(connection->fd);
	queue_clear(&connection->unwritten);
	*connection = (struct connection){ 0 };
}

void connections_add(struct connections *connections, uint32_t id, int fd, struct queue *frames)
{
	struct connection *connection =
		fd < 0 || find(connections, id) ? NULL : find(connections, 0);

	if (!connection) {
		frame_put(frames, FRAME_CLOSED, id, NULL, 0);
		if (fd >= 0)
			close(fd);
		return;
	}
	fcntl(fd, F_SETFL, O_NONBLOCK);
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){ 1 }, sizeof(int));
	*connection = (struct connection){ .id = id, .fd = fd };
}

void connections_take(struct connections *connections, const struct frame_head *frame,
		      const char *payload)
{
	struct connection *connection = frame->id ? find(connections, frame->id) : NULL;

	if (connection && frame->type == FRAME_CLOSED)
		connection->is_closing = true;
	else if (connection)
		text_append(&connection->unwritten.bytes, payload, frame->size);
}

bool connections_are_behind(const struct connections *connections)
{
	for (size_t i = 0; i < MAX_CONNECTIONS; i++) {
		if (queue_size(&connections->items[i].unwritten) > MAX_BACKLOG)
			return true;
	}
	return false;
}

void connections_await(const struct connections *connections, const struct queue *frames,
		       struct pollfd fds[MAX_CONNECTIONS])
{
	for (size_t i = 0; i < MAX_CONNECTIONS; i++) {
		const struct connection *connection = &connections->items[i];
		bool reads = !connection->has_ended && queue_size(frames) < MAX_BACKLOG;
		bool writes = queue_size(&connection->unwritten) ||
			      (connection->is_closing && !connection->is_shut);

		fds[i] = (struct pollfd){ connection->id && (reads || writes) ? connection->fd : -1,
					  (short)((reads ? POLLIN : 0) | (writes ? POLLOUT : 0)),
					  0 };
	}
}

/* Each direction ends by itself, as in TCP. */
static void serve(struct connection *connection, struct queue *frames, short events)
{
	struct queue read = { 0 };

	if ((events & ~POLLOUT) && !connection->has_ended) {
		connection->has_ended = !queue_read(&read, connection->fd);
		if (connection->has_ended || read.bytes.len)
			frame_put(frames, connection->has_ended ? FRAME_CLOSED : FRAME_DATA,
				  connection->id, read.bytes.data, read.bytes.len);
		queue_clear(&read);
	}
	if (!queue_write(&connection->unwritten, connection->fd))
		queue_clear(&connection->unwritten);
	if (connection->is_closing && !connection->is_shut && !queue_size(&connection->unwritten)) {
		shutdown(connection->fd, SHUT_WR);
		connection->is_shut = true;
	}
	if (connection->has_ended && connection->is_shut)
		drop(connection);
}

void connections_serve(struct connections *connections, struct queue *frames,
		       const struct pollfd fds[MAX_CONNECTIONS])
{
	for (size_t i = 0; i < MAX_CONNECTIONS; i++) {
		if (connections->items[i].id)
			serve(&connections->items[i], frames, fds[i].revents);
	}
}

void connections_close(struct connections *connections)
{
	for (size_t i = 0; i < MAX_CONNECTIONS; i++)
		drop(&connections->items[i]);
}
