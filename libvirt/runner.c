// SPDX-License-Identifier: MIT
#include "libvirt/runner.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <unistd.h>

#include "launch/host/process.h"
#include "launch/host/resources.h"
#include "launch/protocol/spell.h"
#include "launch/user/stop.h"

enum {
	REQUESTS,
	CONSOLE,
	EVENTS,
	NR_PIPES
};

/* The domain's run, with its console and its events led to us. */
static void spell_boot(struct string_list *argv, const struct domain *domain, unsigned int boot,
		       int events_fd)
{
	char events[PATH_MAX], numbered[NR_FORMATS][PATH_MAX];
	struct managed_spec managed = domain->managed;
	struct run_spec spec = domain->run;

	managed.events = path_printf(events, "/proc/self/fd/%d", events_fd);
	/* In system mode, libvirt gives a domain a /dev of its own, which has no stdout. */
	spec.console = "/proc/self/fd/1";
	/* A reboot must not wipe out what the boot before it found. */
	for (enum format_id format = 0; boot > 1 && format < NR_FORMATS; format++) {
		const char *path = spec.results[format];

		if (path && !starts_with(path, "/dev/"))
			spec.results[format] = path_printf(numbered[format], "%s.%u", path, boot);
	}
	spell_run(argv, &spec, NULL, &managed);
}

static int spawn(struct runner *runner, const struct domain *domain, int pipes[NR_PIPES][2],
		 struct error *err)
{
	struct string_list argv = { 0 };
	char self[PATH_MAX];
	int ret = find_self(self, err);

	if (ret)
		return ret;
	string_list_add(&argv, self);
	spell_boot(&argv, domain, ++runner->nr_boots, pipes[EVENTS][1]);
	if (argv.failed) {
		ret = fail(err, -ENOMEM, "out of memory");
	} else {
		const struct process_spec spec = {
			.argv = string_list_items(&argv),
			.kept_fds = &pipes[EVENTS][1],
			.nr_kept_fds = 1,
			.death_signal = SIGTERM,
			.input_fd = pipes[REQUESTS][0],
			.keeps_stderr = true,
		};

		ret = process_start(&runner->pid, &spec, pipes[CONSOLE][1], err);
	}
	string_list_free(&argv);
	return ret;
}

static void close_pipes(struct runner *runner)
{
	close_fd(&runner->requests_fd);
	close_fd(&runner->console_fd);
	close_fd(&runner->events_fd);
	runner->pid = 0;
}

static int start(struct runner *runner, const struct domain *domain, struct error *err)
{
	int pipes[NR_PIPES][2] = { { -1, -1 }, { -1, -1 }, { -1, -1 } };
	int ret = 0;

	for (size_t i = 0; !ret && i < NR_PIPES; i++)
		if (pipe2(pipes[i], O_CLOEXEC))
			ret = fail_errno(err, "cannot make a pipe");
	if (!ret)
		ret = spawn(runner, domain, pipes, err);
	close_fd(&pipes[REQUESTS][0]);
	close_fd(&pipes[CONSOLE][1]);
	close_fd(&pipes[EVENTS][1]);
	runner->requests_fd = pipes[REQUESTS][1];
	runner->console_fd = pipes[CONSOLE][0];
	runner->events_fd = pipes[EVENTS][0];
	if (ret)
		close_pipes(runner);
	return ret;
}

void runner_awaited(const struct runner *runner, struct pollfd fds[RUNNER_NR_FDS])
{
	fds[0] = (struct pollfd){ runner->pid ? runner->console_fd : -1, POLLIN, 0 };
	fds[1] = (struct pollfd){ runner->pid ? runner->events_fd : -1, POLLIN, 0 };
}

void runner_serve(struct runner *runner, const struct pollfd fds[RUNNER_NR_FDS])
{
	char bytes[16 * KIB];
	ssize_t len;

	if (fds[0].revents) {
		len = read(runner->console_fd, bytes, sizeof(bytes));
		if (len > 0)
			serial_write(runner->serial, bytes, len);
		else
			close_fd(&runner->console_fd);
	}
	if (fds[1].revents) {
		if (read(runner->events_fd, bytes, 1) == 1)
			runner->last_event = (uint8_t)bytes[0];
		else
			close_fd(&runner->events_fd);
	}
	if (runner->pid && runner->console_fd < 0 && runner->events_fd < 0) {
		process_end(runner->pid, 0);
		close_pipes(runner);
	}
}

/* Returns false if @interruption is readable. */
static bool serve_once(struct runner *runner, int interruption)
{
	struct pollfd fds[RUNNER_NR_FDS + 1] = { [RUNNER_NR_FDS] = { interruption, POLLIN, 0 } };

	runner_awaited(runner, fds);
	if (poll(fds, ARRAY_SIZE(fds), -1) > 0)
		runner_serve(runner, fds);
	return !fds[RUNNER_NR_FDS].revents;
}

static void await_pause(struct runner *runner)
{
	while (runner->pid && runner->last_event != EVENT_PAUSED && serve_once(runner, stop_fd()))
		continue;
}

int runner_start(struct runner *runner, const struct domain *domain, struct error *err)
{
	int ret = start(runner, domain, err);

	runner->last_event = EVENT_NONE;
	if (ret)
		return ret;
	await_pause(runner);
	return runner->pid ? stop_check(err) : fail(err, -EIO, "the guest could not be started");
}

void runner_request(struct runner *runner, enum managed_request_type type, char key)
{
	const struct managed_request request = { type, key };

	/* A failed write means that the run is ending, which its other pipes will show. */
	if (runner->pid)
		write_all(runner->requests_fd, &request, sizeof(request));
}

void runner_pause(struct runner *runner)
{
	if (runner->last_event == EVENT_PAUSED)
		runner->last_event = EVENT_NONE;
	runner_request(runner, REQUEST_PAUSE, 0);
	await_pause(runner);
}

void runner_stop(struct runner *runner)
{
	if (runner->pid)
		kill(runner->pid, SIGTERM);
	while (runner->pid)
		serve_once(runner, -1);
}
