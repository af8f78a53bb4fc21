// SPDX-License-Identifier: MIT
#include "launch/emulated/pumps.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#define DRAIN_MS 2000

static void add_stream(struct pumps *pumps, struct link_job *link, int fd,
		       struct link_stream stream)
{
	pumps->pump[pumps->count++] = (struct pump){ .fd = fd,
						     .drained_fd = pumps->drained_fd,
						     .inbound = stream.inbound };
	link->streams[link->nr_streams++] = stream;
}

/* Streams that end up in one file travel as one, which keeps their order. */
static void add_output(struct pumps *pumps, struct link_job *link, int fd, int command_fd,
		       bool terminal)
{
	for (unsigned int i = 0; i < link->nr_streams; i++) {
		struct link_stream *stream = &link->streams[i];

		if (!stream->inbound && same_file(fd, pumps->pump[i].fd)) {
			stream->fds |= BIT(command_fd);
			return;
		}
		/* The emulated host has one terminal, so output to a second gets a pipe. */
		terminal &= stream->inbound || !stream->terminal;
	}
	add_stream(pumps, link, fd,
		   (struct link_stream){ .fds = BIT(command_fd), .terminal = terminal });
}

int pumps_open(struct pumps *pumps, const struct emulated_job *job, struct link_job *link,
	       struct error *err)
{
	*pumps = (struct pumps){ .drained_fd = eventfd(0, EFD_CLOEXEC) };
	if (pumps->drained_fd < 0)
		return fail_errno(err, "cannot start the emulated host");
	add_stream(pumps, link, STDIN_FILENO,
		   (struct link_stream){ .fds = BIT(STDIN_FILENO),
					 .inbound = true,
					 .terminal = job->interactive });
	add_output(pumps, link, STDERR_FILENO, STDERR_FILENO, isatty(STDERR_FILENO));
	add_output(pumps, link, STDOUT_FILENO, STDOUT_FILENO, isatty(STDOUT_FILENO));
	for (unsigned int i = 0; i < job->nr_outputs; i++) {
		int command_fd = (int)(EMULATED_FIRST_OUTPUT_FD + i);

		if (job->inbound & BIT(i))
			add_stream(pumps, link, job->outputs[i],
				   (struct link_stream){ .fds = BIT(command_fd), .inbound = true });
		else
			add_output(pumps, link, job->outputs[i], command_fd, false);
	}
	return 0;
}

static void *run_pump(void *argument)
{
	struct pump *pump = argument;

	if (pump->inbound) {
		link_send(pump->fd, pump->port);
	} else {
		pump->ret = link_receive(pump->port, pump->fd);
		eventfd_write(pump->drained_fd, 1);
	}
	return NULL;
}

int pumps_start(struct pumps *pumps, const int *ports, struct error *err)
{
	for (unsigned int i = 0; i < pumps->count; i++) {
		struct pump *pump = &pumps->pump[i];

		pump->port = ports[i];
		errno = pthread_create(&pump->thread, NULL, run_pump, pump);
		if (errno)
			return fail_errno(err, "cannot start a thread");
		pump->running = true;
		pumps->undrained += !pump->inbound;
	}
	return 0;
}

void pumps_count_drained(struct pumps *pumps)
{
	eventfd_t drained;

	if (!eventfd_read(pumps->drained_fd, &drained))
		pumps->undrained -= drained;
}

void pumps_drain(struct pumps *pumps)
{
	struct pollfd ready = { pumps->drained_fd, POLLIN, 0 };

	while (pumps->undrained && poll(&ready, 1, DRAIN_MS) > 0)
		pumps_count_drained(pumps);
}

/* A pump may be stuck on a file of the user's. It holds nothing, so it can be cancelled. */
void pumps_stop(struct pumps *pumps)
{
	for (unsigned int i = 0; i < pumps->count; i++) {
		if (!pumps->pump[i].running)
			continue;
		pthread_cancel(pumps->pump[i].thread);
		pthread_join(pumps->pump[i].thread, NULL);
	}
}

int pumps_check(const struct pumps *pumps, struct error *err)
{
	for (unsigned int i = 0; i < pumps->count; i++) {
		int ret = pumps->pump[i].ret;

		if (ret == -ECONNRESET)
			return fail(err, ret, "the emulated host died during the run");
		if (ret && ret != -EPIPE)
			return fail(err, ret, "cannot write the output: %s", strerror(-ret));
	}
	return 0;
}

void pumps_close(struct pumps *pumps)
{
	close_fd(&pumps->drained_fd);
}
