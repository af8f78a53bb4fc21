// SPDX-License-Identifier: MIT
#include "syzkaller/machine.h"

#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "launch/supervise/outputs.h"
#include "launch/user/messages.h"
#include "util/file.h"

static void close_streams(struct served_streams *streams)
{
	close_fd(&streams->input);
	close_fd(&streams->output);
	close_fd(&streams->console);
}

static int open_stream(int *reader, int *writer, const int *ours)
{
	int ends[2];

	if (pipe2(ends, O_CLOEXEC))
		return -1;
	*reader = ends[0];
	*writer = ends[1];
	return fcntl(*ours, F_SETFL, O_NONBLOCK);
}

static int start_process(struct machine *machine, struct error *err)
{
	struct served_streams *ours = &machine->streams, theirs = { -1, -1, -1 };
	const struct monitor_summary so_far = machine->guest.end.summary;
	int ret;

	*ours = theirs;
	if (open_stream(&theirs.input, &ours->input, &ours->input) ||
	    open_stream(&ours->output, &theirs.output, &ours->output) ||
	    open_stream(&ours->console, &theirs.console, &ours->console))
		ret = fail_errno(err, "cannot make a guest's streams");
	else
		ret = served_start(&machine->guest, machine->run, &theirs, err);
	machine->guest.end.summary = so_far;
	close_streams(&theirs);
	if (ret) {
		close_streams(ours);
		machine->guest.pid = 0;
	}
	return ret;
}

static void end_process(struct machine *machine)
{
	if (!machine->guest.pid)
		return;
	served_free(&machine->guest);
	close_streams(&machine->streams);
	machine->guest.pid = 0;
	machine->nr_unanswered = 0;
}

/* What the manager still waits for gets @why, and its runs end. */
static void die(struct machine *machine, const char *why)
{
	if (machine->state == MACHINE_IDLE || machine->state == MACHINE_DEAD)
		return;
	error_format(&machine->cause, "%s", why);
	machine->state = machine->creation ? MACHINE_IDLE : MACHINE_DEAD;
	rpc_refuse(&machine->creation, "%s", why);
	for (size_t i = 0; i < MAX_WAITING_CALLS; i++)
		rpc_refuse(&machine->waiting[i].call, "%s", why);
	connections_close(&machine->connections);
	queue_clear(&machine->to_guest);
	runs_end_all(&machine->runs);
}

void machine_create(struct machine *machine, struct call *call)
{
	static unsigned int nr_instances;
	const struct trial_request request = { .task = TASK_RUN,
					       .flags = TRIAL_FRESH,
					       .size = SESSION_TOKEN_SIZE };
	struct error err;

	if (machine->state != MACHINE_IDLE) {
		rpc_refuse(&call, "guest %u still has the instance %s; close that first",
			   machine->index, machine->id);
		return;
	}
	if (!machine->guest.pid && start_process(machine, &err)) {
		rpc_refuse(&call, "%s", err.text);
		return;
	}
	machine->state = MACHINE_STARTING;
	machine->creation = call;
	machine->port = 0;
	snprintf(machine->id, sizeof(machine->id), "%u.%u", machine->index, ++nr_instances);
	arc4random_buf(machine->token, sizeof(machine->token));
	served_send(&machine->guest, &request, machine->token);
	machine->nr_unanswered++;
}

/* NULL, with @call refused, unless the guest can take one more. */
static struct waiting_call *ask(struct machine *machine, struct call *call, const char *key)
{
	for (size_t i = 0; machine->state == MACHINE_RUNNING && i < MAX_WAITING_CALLS; i++) {
		if (!machine->waiting[i].call) {
			machine->waiting[i] = (struct waiting_call){ .call = call,
								     .id = ++machine->last_id,
								     .key = key };
			return &machine->waiting[i];
		}
	}
	rpc_refuse(&call, "%s",
		   machine->state == MACHINE_DEAD ? machine->cause.text
						  : "too many calls wait for this instance");
	return NULL;
}

void machine_copy(struct machine *machine, struct call *call, const char *name,
		  struct span contents)
{
	struct waiting_call *waiting = ask(machine, call, "VMFileName");

	if (!waiting)
		return;
	snprintf(waiting->value, sizeof(waiting->value), "/%.*s", NAME_MAX, name);
	frame_put(&machine->to_guest, FRAME_FILE_DATA, 0, contents.data, contents.size);
	frame_put(&machine->to_guest, FRAME_FILE_END, waiting->id, waiting->value,
		  strlen(waiting->value));
}

void machine_forward(struct machine *machine, struct call *call, int port)
{
	struct waiting_call *waiting;
	char address[32];

	snprintf(address, sizeof(address), "127.0.0.1:%d", port);
	if (machine->port == port) {
		rpc_reply_string(&call, "ManagerAddress", address);
	} else if (machine->port) {
		rpc_refuse(&call, "an instance can reach only one port, and this one has %d",
			   machine->port);
	} else if ((waiting = ask(machine, call, "ManagerAddress"))) {
		const char *number = strchr(address, ':') + 1;

		machine->port = port;
		snprintf(waiting->value, sizeof(waiting->value), "%s", address);
		frame_put(&machine->to_guest, FRAME_LISTEN, waiting->id, number, strlen(number));
	}
}

void machine_run(struct machine *machine, struct call *call, const char *command)
{
	struct waiting_call *waiting;

	if (strlen(command) > FRAME_MAX_PAYLOAD) {
		rpc_refuse(&call, "a command has at most %d bytes", (int)FRAME_MAX_PAYLOAD);
	} else if (!runs_have_room(&machine->runs)) {
		rpc_refuse(&call, "an instance has at most %d runs whose end has not been read",
			   MAX_RUNS);
	} else if ((waiting = ask(machine, call, "RunID"))) {
		runs_add(&machine->runs, waiting->id);
		snprintf(waiting->value, sizeof(waiting->value), "%u", waiting->id);
		frame_put(&machine->to_guest, FRAME_RUN, waiting->id, command, strlen(command));
	}
}

void machine_stop_run(struct machine *machine, struct run *run)
{
	if (machine->state == MACHINE_RUNNING)
		frame_put(&machine->to_guest, FRAME_STOP, run->id, NULL, 0);
	runs_stop(&machine->runs, run);
}

/* The request ends the session, so that the guest stands still until its next. */
void machine_close(struct machine *machine)
{
	if (machine->guest.pid) {
		served_send(&machine->guest, &(struct trial_request){ .task = TASK_WAIT }, "");
		machine->nr_unanswered++;
	}
	die(machine, "the instance has been closed");
	runs_clear(&machine->runs);
	machine->state = MACHINE_IDLE;
}

static void take_done(struct machine *machine, const struct frame_head *frame, const char *payload)
{
	for (struct waiting_call *waiting = machine->waiting;
	     waiting < machine->waiting + MAX_WAITING_CALLS; waiting++) {
		struct run *run = runs_find(&machine->runs, frame->id);

		if (!waiting->call || waiting->id != frame->id)
			continue;
		if (!frame->size) {
			rpc_reply_string(&waiting->call, waiting->key, waiting->value);
			continue;
		}
		rpc_refuse(&waiting->call, "%s has failed in the guest: %.*s",
			   waiting->call->method, (int)frame->size, payload);
		if (run)
			runs_stop(&machine->runs, run);
	}
}

/* Whatever the guest says, nothing else is ever connected to. */
static int connect_to_manager(int port)
{
	const struct sockaddr_in address = { .sin_family = AF_INET,
					     .sin_port = htons(port),
					     .sin_addr.s_addr = htonl(INADDR_LOOPBACK) };
	int fd = port ? socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0) : -1;

	if (fd >= 0 && connect(fd, (const struct sockaddr *)&address, sizeof(address)) &&
	    errno != EINPROGRESS)
		close_fd(&fd);
	return fd;
}

static void take_frame(struct machine *machine, const struct frame_head *frame, const char *payload)
{
	if (frame->type == FRAME_DONE)
		take_done(machine, frame, payload);
	else if (frame->type == FRAME_CONNECTED && queue_size(&machine->to_guest) < GIB)
		connections_add(&machine->connections, frame->id, connect_to_manager(machine->port),
				&machine->to_guest);
	else if (frame->type == FRAME_DATA || frame->type == FRAME_CLOSED)
		connections_take(&machine->connections, frame, payload);
	else
		runs_take(&machine->runs, frame, payload);
}

static void take_output(struct machine *machine)
{
	const char *payload;
	struct frame_head frame;
	int ret = 0;

	if (machine->state == MACHINE_STARTING &&
	    queue_find_token(&machine->from_guest, machine->token)) {
		machine->state = MACHINE_RUNNING;
		text_append(&machine->to_guest.bytes, machine->token, sizeof(machine->token));
		rpc_reply_string(&machine->creation, "ID", machine->id);
	}
	while (machine->state == MACHINE_RUNNING &&
	       (ret = frame_take(&machine->from_guest, &frame, &payload)) > 0)
		take_frame(machine, &frame, payload);
	if (ret < 0)
		die(machine, "the guest's output is corrupt");
	if (machine->state == MACHINE_IDLE || machine->state == MACHINE_DEAD)
		queue_clear(&machine->from_guest);
}

static bool take_console(struct machine *machine)
{
	int file = machine->run->outputs->console_fd;
	struct queue read = { 0 };
	bool is_open = queue_read(&read, machine->streams.console);

	if (file >= 0)
		write_all(file, read.bytes.data, read.bytes.len);
	if (machine->state == MACHINE_RUNNING || machine->state == MACHINE_DEAD)
		runs_take_console(&machine->runs, read.bytes.data, read.bytes.len);
	queue_clear(&read);
	return is_open;
}

/* Each request is answered when it is over, so the last one's answer is a session's end. */
static void take_call(struct machine *machine)
{
	struct error err;
	int ret = tunnel_take_call(machine->guest.fd, machine->listener, &machine->guest.end,
				   &machine->pieces, &err);
	const char *detail = machine->guest.end.result.detail;

	if (ret == 1 && !--machine->nr_unanswered)
		die(machine, "the guest has crashed or shut down");
	/*
	 * A boot that ends with requests unanswered is followed by another, or by the end of
	 * the process.
	 */
	if (ret >= 0)
		return;
	if (ret == -EIO && machine->guest.end.summary.reports + !!detail)
		error_format(&err, "%s", detail ?: "the guest has met a bug as it started");
	if (machine->state == MACHINE_STARTING)
		say("guest %u: %s", machine->index, err.text);
	die(machine, err.text);
	end_process(machine);
}

void machine_await(const struct machine *machine, struct machine_fds *fds)
{
	const struct served_streams *streams = &machine->streams;
	bool exists = machine->guest.pid;
	bool has_room = !connections_are_behind(&machine->connections);

	fds->tunnel = (struct pollfd){ exists ? machine->guest.fd : -1, POLLIN, 0 };
	fds->input =
		(struct pollfd){ exists && queue_size(&machine->to_guest) ? streams->input : -1,
				 POLLOUT, 0 };
	fds->output = (struct pollfd){ exists && has_room ? streams->output : -1, POLLIN, 0 };
	fds->console = (struct pollfd){ exists ? streams->console : -1, POLLIN, 0 };
	connections_await(&machine->connections, &machine->to_guest, fds->connections);
}

void machine_serve(struct machine *machine, const struct machine_fds *fds)
{
	struct served_streams *streams = &machine->streams;

	if (fds->console.revents && !take_console(machine))
		close_fd(&streams->console);
	if (fds->output.revents && !queue_read(&machine->from_guest, streams->output))
		close_fd(&streams->output);
	take_output(machine);
	connections_serve(&machine->connections, &machine->to_guest, fds->connections);
	if (machine->guest.pid && !queue_write(&machine->to_guest, streams->input))
		queue_clear(&machine->to_guest);
	if (fds->tunnel.revents)
		take_call(machine);
	runs_serve(&machine->runs);
}

/* One that is still booting has nothing to tell. */
void machine_end(struct machine *machine)
{
	if (machine->state == MACHINE_STARTING && !machine->last_id)
		end_process(machine);
	die(machine, "hvsan is ending");
	runs_clear(&machine->runs);
	if (machine->guest.pid)
		served_send(&machine->guest, &(struct trial_request){ .task = TASK_END }, "");
}

void machine_free(struct machine *machine)
{
	end_process(machine);
	queue_clear(&machine->to_guest);
	queue_clear(&machine->from_guest);
	text_free(&machine->pieces);
}
