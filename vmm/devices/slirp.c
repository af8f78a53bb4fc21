// SPDX-License-Identifier: MIT
#include "vmm/devices/slirp.h"

#include <arpa/inet.h>
#include <errno.h>
#include <poll.h>
#include <slirp/libslirp.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "util/clock.h"
#include "util/file.h"
#include "vmm/devices/worker.h"

#define MAX_SOCKETS 4096
#define FRAMES_PER_TURN 64

struct user_network {
	struct worker worker; /* the only thread that enters libslirp while it runs */
	Slirp *slirp;
	int own_end, guest_end;
	struct pollfd fds[MAX_SOCKETS]; /* the first is @own_end */
	int nr_fds;
	uint8_t frame[MAX_FRAME_SIZE];
};

static const struct {
	int slirp;
	short poll;
} event_names[] = {
	{ SLIRP_POLL_IN, POLLIN },   { SLIRP_POLL_OUT, POLLOUT }, { SLIRP_POLL_PRI, POLLPRI },
	{ SLIRP_POLL_ERR, POLLERR }, { SLIRP_POLL_HUP, POLLHUP },
};

static int add_poll(int fd, int events, void *context)
{
	struct user_network *network = context;
	struct pollfd entry = { .fd = fd };

	if (network->nr_fds == MAX_SOCKETS)
		return -1;
	for (size_t i = 0; i < ARRAY_SIZE(event_names); i++)
		if (events & event_names[i].slirp)
			entry.events = (short)(entry.events | event_names[i].poll);
	network->fds[network->nr_fds] = entry;
	return network->nr_fds++;
}

static int get_events(int index, void *context)
{
	const struct user_network *network = context;
	int events = 0;

	for (size_t i = 0; i < ARRAY_SIZE(event_names); i++)
		if (network->fds[index].revents & event_names[i].poll)
			events |= event_names[i].slirp;
	return events;
}

static void turn(struct worker *worker)
{
	struct user_network *network = container_of(worker, struct user_network, worker);
	uint32_t timeout = INT32_MAX;
	bool failed;

	network->nr_fds = 0;
	add_poll(network->own_end, SLIRP_POLL_IN, network);
	slirp_pollfds_fill(network->slirp, &timeout, add_poll, network);
	failed = poll(network->fds, network->nr_fds, (int)timeout) < 0;
	slirp_pollfds_poll(network->slirp, failed, get_events, network);

	for (int i = 0; i < FRAMES_PER_TURN; i++) {
		ssize_t len = recv(network->own_end, network->frame, sizeof(network->frame),
				   MSG_DONTWAIT);

		if (len <= 0)
			break;
		slirp_input(network->slirp, network->frame, (int)len);
	}
}

/* Like any link, this one drops a frame for which it has no room. */
static ssize_t send_frame(const void *frame, size_t len, void *context)
{
	send(((struct user_network *)context)->own_end, frame, len, MSG_DONTWAIT | MSG_NOSIGNAL);
	return (ssize_t)len;
}

static int64_t clock_ns(void *context)
{
	return (int64_t)monotonic_ns();
}

/* turn() asks afresh each time what to wait for, and a malformed packet is the guest's affair. */
static void ignore_fd(int fd, void *context)
{
}

static void ignore_wake_up(void *context)
{
}

static void ignore_message(const char *message, void *context)
{
}

/* Timers are only for IPv6, which is off. */
static const SlirpCb callbacks = {
	.send_packet = send_frame,
	.guest_error = ignore_message,
	.clock_get_ns = clock_ns,
	.register_poll_fd = ignore_fd,
	.unregister_poll_fd = ignore_fd,
	.notify = ignore_wake_up,
};

int user_network_start(struct user_network **started, struct error *err)
{
	const SlirpConfig config = {
		.version = 1,
		.in_enabled = true,
		.vnetwork = { inet_addr("10.0.2.0") },
		.vnetmask = { inet_addr("255.255.255.0") },
		.vhost = { inet_addr("10.0.2.2") },
		.vnameserver = { inet_addr("10.0.2.3") },
		.vdhcp_start = { inet_addr("10.0.2.15") },
	};
	struct user_network *network = calloc(1, sizeof(*network));
	int ends[2], ret;

	if (!network || socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends)) {
		free(network);
		return fail_errno(err, "cannot create the guest's network");
	}
	network->own_end = ends[0];
	network->guest_end = ends[1];
	network->slirp = slirp_new(&config, &callbacks, network);
	if (network->slirp)
		ret = worker_start(&network->worker, "slirp", MAY_PASS_FRAMES | MAY_CONNECT, turn,
				   err);
	else
		ret = fail(err, -EINVAL, "libslirp refuses the guest's network");
	if (ret) {
		user_network_destroy(network);
		return ret;
	}
	*started = network;
	return network->guest_end;
}

void user_network_destroy(struct user_network *network)
{
	if (!network)
		return;
	worker_stop(&network->worker);
	if (network->slirp)
		slirp_cleanup(network->slirp);
	close_fd(&network->own_end);
	close_fd(&network->guest_end);
	free(network);
}
