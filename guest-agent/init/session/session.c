// SPDX-License-Identifier: MIT
/* The guest as one of syzkaller's machines: it takes files, runs commands and forwards a port. */
#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "guest-agent/init/fuzz/ways.h"
#include "guest-agent/init/session/connections.h"
#include "util/file.h"

#define UNFINISHED_FILE "/.hvsan-copy"

struct run {
	uint32_t id; /* 0 if unused */
	pid_t pid;
	int outputs[2];
};

struct session {
	struct queue in, out;
	struct connections connections;
	struct run runs[MAX_RUNS];
	uint32_t last_connection;
	int listener, children, file;
	int file_error;
};

struct awaited {
	struct pollfd in, out, listener, children;
	struct pollfd outputs[MAX_RUNS][2];
	struct pollfd connections[MAX_CONNECTIONS];
};

static int add_to_file(struct session *session, const char *bytes, size_t size)
{
	if (session->file < 0)
		session->file =
			open(UNFINISHED_FILE, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0755);
	return session->file < 0 ? -errno : write_all(session->file, bytes, size);
}

static int end_file(struct session *session, const char *path)
{
	int ret = session->file_error ?: add_to_file(session, "", 0);

	close_fd(&session->file);
	session->file_error = 0;
	if (!ret && rename(UNFINISHED_FILE, path))
		ret = -errno;
	unlink(UNFINISHED_FILE);
	return ret;
}

static int listen_at(struct session *session, const char *port)
{
	const struct sockaddr_in address = { .sin_family = AF_INET,
					     .sin_port = htons(strtoul(port, NULL, 10)),
					     .sin_addr.s_addr = htonl(INADDR_LOOPBACK) };

	session->listener = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	if (session->listener >= 0 &&
	    !bind(session->listener, (const struct sockaddr *)&address, sizeof(address)) &&
	    !listen(session->listener, MAX_CONNECTIONS))
		return 0;
	return -errno;
}

static _Noreturn void become_shell(const char *command, int out, int err)
{
	char shell[] = "/bin/sh", option[] = "-c";
	sigset_t none;

	sigemptyset(&none);
	sigprocmask(SIG_SETMASK, &none, NULL);
	signal(SIGPIPE, SIG_DFL);
	setsid();
	dup2(open("/dev/null", O_RDONLY | O_CLOEXEC), STDIN_FILENO);
	dup2(out, STDOUT_FILENO);
	dup2(err, STDERR_FILENO);
	_exit(become_program((char *[]){ shell, option, (char *)command, NULL }));
}

static struct run *find_run(struct session *session, uint32_t id)
{
	for (size_t i = 0; i < MAX_RUNS; i++) {
		if (session->runs[i].id == id)
			return &session->runs[i];
	}
	return NULL;
}

static int start_run(struct session *session, uint32_t id, const char *command)
{
	struct run *run = find_run(session, 0);
	int out[2] = { -1, -1 }, err[2] = { -1, -1 }, ret = 0;

	if (!run)
		return -EBUSY;
	if (pipe2(out, O_CLOEXEC) || pipe2(err, O_CLOEXEC) || (run->pid = fork()) < 0) {
		ret = -errno;
		close_fd(&out[0]);
		close_fd(&err[0]);
	} else if (!run->pid) {
		become_shell(command, out[1], err[1]);
	} else {
		*run = (struct run){ id, run->pid, { out[0], err[0] } };
		fcntl(out[0], F_SETFL, O_NONBLOCK);
		fcntl(err[0], F_SETFL, O_NONBLOCK);
	}
	close_fd(&out[1]);
	close_fd(&err[1]);
	return ret;
}

/* It may be too young to have its process group. */
static void stop_run(const struct run *run)
{
	kill(run->pid, SIGKILL);
	kill(-run->pid, SIGKILL);
}

static void obey(struct session *session, const struct frame_head *frame, const char *payload)
{
	const struct run *run = frame->id ? find_run(session, frame->id) : NULL;
	char text[FRAME_MAX_PAYLOAD + 1];
	const char *failure;
	int ret;

	if (frame->type == FRAME_FILE_DATA)
		session->file_error =
			session->file_error ?: add_to_file(session, payload, frame->size);
	else if (frame->type == FRAME_STOP && run)
		stop_run(run);
	else if (frame->type == FRAME_DATA || frame->type == FRAME_CLOSED)
		connections_take(&session->connections, frame, payload);
	if (frame->type > FRAME_RUN)
		return;
	*(char *)mempcpy(text, payload, frame->size) = '\0';
	if (frame->type == FRAME_RUN)
		ret = start_run(session, frame->id, text);
	else
		ret = frame->type == FRAME_LISTEN ? listen_at(session, text)
						  : end_file(session, text);
	failure = ret ? strerror(-ret) : "";
	frame_put(&session->out, FRAME_DONE, frame->id, failure, strlen(failure));
}

static void pass_output(struct session *session, struct run *run, size_t which)
{
	struct queue read = { 0 };

	if (run->outputs[which] >= 0 && !queue_read(&read, run->outputs[which]))
		close_fd(&run->outputs[which]);
	if (read.bytes.len)
		frame_put(&session->out, which ? FRAME_STDERR : FRAME_STDOUT, run->id,
			  read.bytes.data, read.bytes.len);
	queue_clear(&read);
}

/* One read empties a pipe. What a background job writes later is lost. */
static void reap(struct session *session)
{
	struct signalfd_siginfo info;

	while (read(session->children, &info, sizeof(info)) > 0)
		continue;
	for (struct run *run = session->runs; run < session->runs + MAX_RUNS; run++) {
		if (!run->id || waitpid(run->pid, NULL, WNOHANG) != run->pid)
			continue;
		for (size_t i = 0; i < ARRAY_SIZE(run->outputs); i++) {
			pass_output(session, run, i);
			close_fd(&run->outputs[i]);
		}
		frame_put(&session->out, FRAME_EXITED, run->id, NULL, 0);
		run->id = 0;
	}
}

static void accept_connection(struct session *session)
{
	int fd = accept4(session->listener, NULL, NULL, SOCK_CLOEXEC);

	if (fd < 0)
		return;
	frame_put(&session->out, FRAME_CONNECTED, ++session->last_connection, NULL, 0);
	connections_add(&session->connections, session->last_connection, fd, &session->out);
}

static void await(const struct session *session, struct awaited *fds)
{
	bool has_room = queue_size(&session->out) < MAX_BACKLOG;

	*fds = (struct awaited){
		.in = { connections_are_behind(&session->connections) ? -1 : STDIN_FILENO, POLLIN,
			0 },
		.out = { queue_size(&session->out) ? STDOUT_FILENO : -1, POLLOUT, 0 },
		.listener = { session->listener, POLLIN, 0 },
		.children = { session->children, POLLIN, 0 },
	};
	for (size_t i = 0; i < MAX_RUNS; i++) {
		const struct run *run = &session->runs[i];

		for (size_t j = 0; j < ARRAY_SIZE(run->outputs); j++)
			fds->outputs[i][j] =
				(struct pollfd){ run->id && has_room ? run->outputs[j] : -1, POLLIN,
						 0 };
	}
	connections_await(&session->connections, &session->out, fds->connections);
	poll((struct pollfd *)fds, sizeof(*fds) / sizeof(struct pollfd), -1);
}

static bool serve(struct session *session, const struct awaited *fds)
{
	const char *payload;
	struct frame_head frame;

	while (frame_take(&session->in, &frame, &payload) > 0)
		obey(session, &frame, payload);
	for (size_t i = 0; i < 2 * (size_t)MAX_RUNS; i++) {
		if (fds->outputs[i / 2][i % 2].revents)
			pass_output(session, &session->runs[i / 2], i % 2);
	}
	if (fds->children.revents)
		reap(session);
	if (fds->listener.revents)
		accept_connection(session);
	connections_serve(&session->connections, &session->out, fds->connections);
	return queue_write(&session->out, STDOUT_FILENO);
}

static int prepare(const char *target, char *const *words, struct error *err)
{
	sigset_t children;

	sigemptyset(&children);
	sigaddset(&children, SIGCHLD);
	sigprocmask(SIG_BLOCK, &children, NULL);
	signal(SIGPIPE, SIG_IGN);
	/* What is being fuzzed must not starve the way out. */
	sched_setscheduler(0, SCHED_FIFO | SCHED_RESET_ON_FORK, &(struct sched_param){ 1 });
	if (fcntl(STDIN_FILENO, F_SETFL, O_NONBLOCK) || fcntl(STDOUT_FILENO, F_SETFL, O_NONBLOCK))
		return fail_errno(err, "cannot set up the guest's streams");
	return 0;
}

/* The input is the token. Only a restore ends a session, unless hvsan goes. */
static void run(void *token, size_t size)
{
	struct session session = { .listener = -1, .file = -1 };
	bool has_begun = false;
	struct awaited fds;
	sigset_t children;

	sigprocmask(SIG_BLOCK, NULL, &children);
	session.children = signalfd(-1, &children, SFD_NONBLOCK | SFD_CLOEXEC);
	text_append(&session.out.bytes, token, SESSION_TOKEN_SIZE);
	do {
		await(&session, &fds);
		if (fds.in.revents && !queue_read(&session.in, STDIN_FILENO))
			break;
		has_begun = has_begun || queue_find_token(&session.in, token);
	} while (has_begun ? serve(&session, &fds) : queue_write(&session.out, STDOUT_FILENO));
}

const struct way session_way = { SESSION_WAY, prepare, run };
