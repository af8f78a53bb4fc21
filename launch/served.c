// SPDX-License-Identifier: MIT
#include "launch/served.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "launch/exit_status.h"
#include "launch/supervise/nested.h"
#include "launch/supervise/server.h"

/* In a process group of its own: Ctrl-C is for the parent, which still has use for the guest. */
static int be_child(const struct prepared_run *run, const struct served_streams *streams,
		    pid_t parent, int fd)
{
	int nothing = open("/dev/null", O_RDONLY | O_CLOEXEC), ret;
	struct tunnel tunnel;
	struct error err;

	if (prctl(PR_SET_PDEATHSIG, SIGKILL) || getppid() != parent || setpgid(0, 0) ||
	    dup2(streams ? streams->input : nothing, STDIN_FILENO) < 0 ||
	    (streams && dup2(streams->output, STDOUT_FILENO) < 0))
		return EXIT_TROUBLE;
	if (streams)
		run->outputs->console_fd = streams->console;
	signal(SIGTTOU, SIG_IGN);
	if (!run->host)
		return server_run(run->inputs, run->files, run->outputs, fd);
	ret = nested_serve(run->host, run->inputs, run->files, run->outputs, fd, &err);
	if (ret >= 0)
		return ret;
	tunnel_enter(&tunnel, fd, false);
	tunnel_send_failure(&tunnel, ret, &err);
	return EXIT_TROUBLE;
}

int served_start(struct served_guest *guest, const struct prepared_run *run,
		 const struct served_streams *streams, struct error *err)
{
	pid_t parent = getpid();
	int ends[2], ret;

	*guest = (struct served_guest){ .fd = -1 };
	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends))
		return fail_errno(err, "cannot make a socket for a guest");
	guest->pid = fork();
	if (!guest->pid) {
		close(ends[0]);
		_exit(be_child(run, streams, parent, ends[1]));
	}
	ret = guest->pid < 0 ? fail_errno(err, "cannot start a process for a guest") : 0;
	close(ends[1]);
	guest->fd = ends[0];
	return ret;
}

/* One write, since each is dear on the way into the emulated host. */
void served_send(const struct served_guest *guest, const struct trial_request *request,
		 const void *input)
{
	struct text message = { 0 };

	text_append(&message, request, sizeof(*request));
	text_append(&message, input, request->size);
	write_all(guest->fd, message.data, message.len);
	text_free(&message);
}

int served_ask(struct served_guest *guest, const struct trial_request *request, const void *input,
	       const struct boot_listener *listener, struct text *answer, struct error *err)
{
	served_send(guest, request, input);
	return tunnel_await_answer(guest->fd, listener, &guest->end, answer, err);
}

void served_kill(const struct served_guest *guest)
{
	if (guest->pid > 0)
		kill(guest->pid, SIGKILL);
}

void served_free(struct served_guest *guest)
{
	served_kill(guest);
	if (guest->pid > 0)
		waitpid(guest->pid, NULL, 0);
	close_fd(&guest->fd);
	snapshot_free(&guest->end.snapshot);
}
