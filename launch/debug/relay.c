// SPDX-License-Identifier: MIT
#include "launch/debug/relay.h"

#include <poll.h>
#include <signal.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "launch/user/messages.h"
#include "util/file.h"

#define CHILD_POLL_MS 100

/* gdb takes over the terminal, so that Ctrl-C halts the guest and does not end the run. */
static pid_t start_gdb(const struct relay *relay, bool has_terminal)
{
	char target[PATH_MAX];
	pid_t pid = fork();
	sigset_t none;

	if (pid)
		return pid;
	if (has_terminal && !setpgid(0, 0))
		tcsetpgrp(STDIN_FILENO, getpid());
	signal(SIGTTOU, SIG_DFL);
	signal(SIGPIPE, SIG_DFL);
	sigemptyset(&none);
	sigprocmask(SIG_SETMASK, &none, NULL);
	execl(relay->gdb, relay->gdb, "-q", "-ex", "set sysroot /", "-ex", "set remotetimeout 60",
	      "-ex", path_printf(target, "target remote %s", relay->socket_path), NULL);
	say("cannot start %s", relay->gdb);
	_exit(127);
}

/* Whether *@gdb, if there is one, is still there. */
static bool is_running(pid_t *gdb)
{
	if (*gdb > 0 && waitpid(*gdb, NULL, WNOHANG))
		*gdb = 0;
	return *gdb > 0;
}

/* Negative if the run ends first, or our own gdb does. */
static int await_connection(const struct relay *relay, pid_t *gdb)
{
	struct pollfd fds[] = { { relay->listener, POLLIN, 0 }, { relay->from_machine, 0, 0 } };

	while (!fds[0].revents && !fds[1].revents && (!relay->gdb || is_running(gdb)))
		poll(fds, ARRAY_SIZE(fds), relay->gdb ? CHILD_POLL_MS : -1);
	return fds[0].revents ? accept4(relay->listener, NULL, NULL, SOCK_CLOEXEC) : -1;
}

static bool pass_on(int from, int to)
{
	char bytes[16384];
	ssize_t len = read(from, bytes, sizeof(bytes));

	return len > 0 && !write_all(to, bytes, len);
}

static void carry(const struct relay *relay, int connection)
{
	struct pollfd fds[] = { { relay->from_machine, POLLIN, 0 }, { connection, POLLIN, 0 } };

	do
		poll(fds, ARRAY_SIZE(fds), -1);
	while ((!fds[0].revents || pass_on(relay->from_machine, connection)) &&
	       (!fds[1].revents || pass_on(connection, relay->to_machine)));
}

static void await_exit(const struct relay *relay, pid_t gdb)
{
	struct pollfd hvsan = { relay->lifeline, POLLIN, 0 };

	while (is_running(&gdb)) {
		if (poll(&hvsan, 1, CHILD_POLL_MS) > 0) {
			kill(gdb, SIGTERM);
			waitpid(gdb, NULL, 0);
		}
	}
}

void relay_run(const struct relay *relay)
{
	bool has_terminal;
	pid_t gdb = 0;
	int connection;
	char byte;

	if (read_exactly(relay->from_machine, &byte, 1) || listen(relay->listener, 1))
		return;
	has_terminal = relay->gdb && tcgetpgrp(STDIN_FILENO) == getpgrp();
	signal(SIGTTOU, SIG_IGN);
	if (relay->gdb)
		gdb = start_gdb(relay, has_terminal);
	else
		say("waiting for gdb: target remote %s", relay->socket_path);

	connection = await_connection(relay, &gdb);
	close(relay->listener);
	if (connection >= 0)
		carry(relay, connection);
	close_fd(&connection);
	close(relay->to_machine);
	await_exit(relay, gdb);
	if (has_terminal)
		tcsetpgrp(STDIN_FILENO, getpgrp());
	/* The machine may still be writing its last answer. */
	while (read(relay->from_machine, &byte, 1) > 0)
		continue;
}
