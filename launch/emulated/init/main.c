// SPDX-License-Identifier: MIT
/* The emulated host's init: it runs one command among the user's files, and says how it ended. */
#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "launch/emulated/init/cpus.h"
#include "launch/emulated/init/streams.h"
#include "launch/emulated/init/support.h"
#include "launch/emulated/init/system.h"
#include "util/file.h"

static struct link_job job;
static int control_port;
static pid_t command;

static void give_files(void)
{
	char path[PATH_MAX];

	for (unsigned int i = 0; i < job.nr_files; i++)
		give_fd(move_fd(open(path_printf(path, LINK_FILE, i), O_RDONLY)),
			(int)(LINK_FIRST_FILE_FD + i));
	if (job.socket_fd)
		give_fd(open_port(LINK_SOCKET_PORT), job.socket_fd);
	if (job.net_fd)
		give_fd(move_fd(open_packet_socket()), job.net_fd);
}

static _Noreturn void become_command(void)
{
	struct string_list argv = { 0 }, env = { 0 }, cwd = { 0 };

	read_list(LINK_ARGV, &argv);
	read_list(LINK_ENV, &env);
	read_list(LINK_CWD, &cwd);
	signal(SIGPIPE, SIG_DFL);
	setsid();
	give_files();
	streams_give(&job);
	umask(job.umask);
	if (chroot(HOST_ROOT) || setgroups(job.nr_groups, job.groups) || setgid(job.gid) ||
	    setuid(job.uid) || chdir(cwd.items[0]))
		die("cannot enter %s as the user", cwd.items[0]);

	environ = (char **)string_list_items(&env);
	execvp(argv.items[0], argv.items);
	fprintf(stderr, "hvsan: cannot run %s: %s\n", argv.items[0], strerror(errno));
	_exit(errno == ENOENT ? 127 : 126);
}

static void *obey(void *unused)
{
	struct link_message message;

	while (!read_exactly(control_port, &message, sizeof(message))) {
		struct winsize size = { .ws_row = message.value >> 16, .ws_col = message.value };

		if (message.type == LINK_SIGNAL)
			kill(command, (int)message.value);
		else if (message.type == LINK_RESIZE)
			streams_resize_terminal(size);
		else if (message.type == LINK_NUDGE)
			interrupt_every_cpu();
	}
	return NULL;
}

static void tell(enum link_type type, uint32_t value)
{
	struct link_message message = { type, value };

	if (write_all(control_port, &message, sizeof(message)))
		die("cannot reach hvsan");
}

static void receive_file(const struct link_file *file)
{
	static char bytes[256 * KIB];
	int fd = open(file->path, O_WRONLY | O_CREAT | O_CLOEXEC, 0644);

	for (uint64_t left = file->size, piece; left; left -= piece) {
		piece = min_u64(left, sizeof(bytes));
		if (read_exactly(control_port, bytes, piece) || write_all(fd, bytes, piece))
			die("cannot receive %s", file->path);
	}
	close(fd);
}

static void receive_job(void)
{
	struct link_file file;

	make_folders(LINK_FOLDER, 0755);
	while (!read_exactly(control_port, &file, sizeof(file)) && strcmp(file.path, LINK_JOB) != 0)
		receive_file(&file);
	if (read_exactly(control_port, &job, sizeof(job)))
		die("cannot receive the job");
}

static int wait_for_command(void)
{
	int status;

	while (wait(&status) != command)
		;
	/* Processes that the command left behind would keep the streams open. */
	kill(-1, SIGKILL);
	sync();
	return status;
}

int main(void)
{
	if (getpid() != 1) {
		fputs("This is the init of hvsan's emulated host, and of no use elsewhere.\n",
		      stderr);
		return 1;
	}
	signal(SIGPIPE, SIG_IGN);
	set_up_system();
	control_port = open_port(LINK_CONTROL_PORT);
	tell(LINK_BOOTED, 0);
	receive_job();
	set_up_for_job(&job);
	streams_open(&job);

	command = fork();
	if (command < 0)
		die("cannot start the command");
	if (command == 0)
		become_command();
	tell(LINK_STARTED, 0);
	streams_carry(&job);
	start_thread(obey, NULL);

	tell(LINK_EXITED, wait_for_command());
	/* hvsan ends this machine once it has read every stream to its end. */
	for (;;)
		pause();
}
