// SPDX-License-Identifier: MIT
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "guest-agent/init/init.h"

#define PORT_WAIT_US 2000
#define PORT_TRIES 10000

/* The driver adds its ports from a workqueue, some time after it has loaded. */
static int open_port(enum channel_port port)
{
	int flags = O_RDWR | O_CLOEXEC | (port == PORT_CONTROL ? 0 : O_NONBLOCK);
	char path[32];

	snprintf(path, sizeof(path), "/dev/vport0p%d", port);
	for (int tries = 0; tries < PORT_TRIES; tries++) {
		int fd = open(path, flags);

		if (fd >= 0 || (errno != ENOENT && errno != ENXIO))
			return fd;
		usleep(PORT_WAIT_US);
	}
	return -1;
}

int link_send(const struct link *link, uint32_t type, uint32_t value, const char *text)
{
	struct channel_message message = { .type = type, .value = value };

	snprintf(message.text, sizeof(message.text), "%s", text);
	if (write(link->ports[PORT_CONTROL], &message, sizeof(message)) != sizeof(message))
		return -EIO;
	return 0;
}

int link_receive(const struct link *link, struct channel_message *message)
{
	if (read(link->ports[PORT_CONTROL], message, sizeof(*message)) != sizeof(*message))
		return -EIO;
	return 0;
}

static int shake_hands(struct link *link)
{
	struct channel_message message;
	bool set_up = false;

	/* A write waits until the VMM's end is connected. */
	if (link_send(link, MESSAGE_HELLO, CHANNEL_VERSION, ""))
		return -EIO;
	while (!link_receive(link, &message)) {
		if (message.type == MESSAGE_SETUP) {
			link->setup = message.value;
			set_up = true;
		} else if (message.type == MESSAGE_RESIZE && set_up) {
			link->terminal_size = message.value;
			return 0;
		}
	}
	return -EIO;
}

int link_open(struct link *link, struct error *err)
{
	for (int port = 0; port < NR_PORTS; port++) {
		link->ports[port] = open_port(port);
		if (link->ports[port] < 0)
			return fail_errno(
				err,
				"the kernel needs CONFIG_VIRTIO_PCI and CONFIG_VIRTIO_CONSOLE: no virtio port %d",
				port);
	}
	if (shake_hands(link))
		return fail(err, -EIO, "the VMM does not answer on its virtio port");
	link->open = true;
	return 0;
}
