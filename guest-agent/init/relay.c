// SPDX-License-Identifier: MIT
/* Carrying the command's three streams between its pipes and the VMM's ports. */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include "guest-agent/init/init.h"

#define NR_FLOWS PORT_CONTROL
#define STATUS_SIGNAL_BASE 128
#define TERMINAL_CAPACITY (128 * KIB)

struct flow {
	int from, to;
	int *command_end; /* the one of them that is closed, and set to -1, when the flow is over */
	size_t allowance; /* how much more it may read */
	size_t start, end;
	char bytes[32 * KIB]; /* the most that a virtio port takes at once */
};

static struct flow flows[NR_FLOWS];

static bool is_over(const struct flow *flow)
{
	return *flow->command_end < 0;
}

static void end_flow(struct flow *flow)
{
	if (!is_over(flow))
		close(*flow->command_end);
	*flow->command_end = -1;
}

/* A port can report its end while its last bytes are just arriving, but not twice in a row. */
static ssize_t read_surely(int fd, void *to, size_t len)
{
	ssize_t got = read(fd, to, len);

	return got ? got : read(fd, to, len);
}

/* Returns false if the source has nothing for now. */
static bool fill(struct flow *flow)
{
	flow->start = flow->end = 0;
	/* A port gives one page a read. */
	while (flow->end < sizeof(flow->bytes)) {
		size_t room = min_u64(sizeof(flow->bytes) - flow->end, flow->allowance);
		ssize_t len = room ? read_surely(flow->from, flow->bytes + flow->end, room) : 0;

		if (len <= 0) {
			if (!flow->end && (!len || errno != EAGAIN))
				end_flow(flow);
			break;
		}
		flow->end += len;
		flow->allowance -= len;
	}
	return flow->end;
}

/* Returns false if the source has nothing for now. */
static bool advance(struct flow *flow)
{
	ssize_t len;

	if (is_over(flow) || (flow->start == flow->end && !fill(flow)))
		return false;
	len = write(flow->to, flow->bytes + flow->start, flow->end - flow->start);
	if (len >= 0)
		flow->start += len;
	else if (errno != EAGAIN && errno != ENOMEM)
		end_flow(flow);
	return true;
}

static struct pollfd awaited(const struct flow *flow)
{
	if (is_over(flow))
		return (struct pollfd){ .fd = -1 };
	if (flow->start < flow->end)
		return (struct pollfd){ .fd = flow->to, .events = POLLOUT };
	return (struct pollfd){ .fd = flow->from, .events = POLLIN };
}

/* Background jobs may keep a stream open, and keep writing: take only what it can hold now. */
static void drain(struct flow *flow)
{
	int capacity = is_over(flow) ? 0 : fcntl(flow->from, F_GETPIPE_SZ);

	flow->allowance = capacity < 0 ? TERMINAL_CAPACITY : (size_t)capacity;
	fcntl(flow->to, F_SETFL, 0);
	while (advance(flow))
		continue;
}

static void obey(const struct command *command, const struct channel_message *message)
{
	if (message->type == MESSAGE_RESIZE)
		command_resize(command, message->value);
	if (message->type == MESSAGE_POWER_BUTTON) {
		/* A shell ignores SIGTERM, and nohup SIGHUP. */
		kill(command->pid, SIGHUP);
		kill(command->pid, SIGTERM);
	}
	if (message->type == MESSAGE_CLOSED && message->value < NR_FLOWS) {
		end_flow(&flows[message->value]);
		if (command->terminal)
			end_flow(&flows[PORT_STDIN]);
	}
}

/* Orphans come to init too. Returns the command's status, or -1 while it runs. */
static int reap(const struct command *command, int signals)
{
	struct signalfd_siginfo info;
	int status;
	pid_t pid;

	while (read(signals, &info, sizeof(info)) > 0)
		continue;
	while ((pid = waitpid(-1, &status, WNOHANG)) > 0)
		if (pid == command->pid)
			return WIFEXITED(status) ? WEXITSTATUS(status)
						 : STATUS_SIGNAL_BASE + WTERMSIG(status);
	return -1;
}

static int carry(const struct command *command, const struct link *link, int signals,
		 struct error *err)
{
	struct pollfd fds[NR_FLOWS + 2] = {
		[NR_FLOWS] = { .fd = link->ports[PORT_CONTROL], .events = POLLIN },
		[NR_FLOWS + 1] = { .fd = signals, .events = POLLIN },
	};
	int status = reap(command, signals);
	struct channel_message message;

	while (status < 0) {
		for (int i = 0; i < NR_FLOWS; i++)
			fds[i] = awaited(&flows[i]);
		if (poll(fds, ARRAY_SIZE(fds), -1) < 0)
			continue;
		for (int i = 0; i < NR_FLOWS; i++)
			if (fds[i].revents)
				advance(&flows[i]);
		if (fds[NR_FLOWS].revents) {
			if (link_receive(link, &message))
				return fail(
					err, -EIO,
					"the command took away its own streams' device, virtio0");
			obey(command, &message);
		}
		if (fds[NR_FLOWS + 1].revents)
			status = reap(command, signals);
	}
	return status;
}

int relay(struct command *command, const struct link *link, struct error *err)
{
	const struct sched_param urgent = { .sched_priority = 1 };
	sigset_t children;
	int signals, status;

	sigemptyset(&children);
	sigaddset(&children, SIGCHLD);
	sigprocmask(SIG_BLOCK, &children, NULL);
	signals = signalfd(-1, &children, SFD_NONBLOCK | SFD_CLOEXEC);
	if (signals < 0)
		return fail_errno(err, "the guest's kernel needs CONFIG_SIGNALFD");
	/* Output then leaves the guest before the command's next step, which may be a panic. */
	sched_setscheduler(0, SCHED_FIFO | SCHED_RESET_ON_FORK, &urgent);

	for (int port = 0; port < NR_FLOWS; port++) {
		struct flow *flow = &flows[port];

		flow->command_end = &command->streams[port];
		flow->from = port == PORT_STDIN ? link->ports[port] : command->streams[port];
		flow->to = port == PORT_STDIN ? command->streams[port] : link->ports[port];
		flow->allowance = SIZE_MAX;
		flow->start = flow->end = 0;
		fcntl(link->ports[port], F_SETFL, O_NONBLOCK);
	}
	status = carry(command, link, signals, err);
	if (status >= 0) {
		drain(&flows[PORT_STDOUT]);
		drain(&flows[PORT_STDERR]);
	}

	/* Another command may follow. */
	for (int port = 0; port < NR_FLOWS; port++)
		end_flow(&flows[port]);
	close(signals);
	sigprocmask(SIG_UNBLOCK, &children, NULL);
	return status;
}
