// SPDX-License-Identifier: MIT
/* From libvirt's exec() to a running instance of its domain. */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "launch/user/messages.h"
#include "launch/user/stop.h"
#include "libvirt/arguments/arguments.h"
#include "libvirt/arguments/options.h"
#include "libvirt/instance.h"
#include "libvirt/libvirt.h"
#include "libvirt/qmp/commands.h"
#include "util/file.h"

#define CONNECT_PATIENCE_MS 2000

/* libvirt's cache folder is emptied with each start, and the agent would be built every time. */
static void prefer_users_cache(void)
{
	const char *cache = getenv("XDG_CACHE_HOME"), *home = getenv("HOME");

	if (cache && home && strstr(cache, "/domain-") && ends_with(cache, "/.cache") &&
	    !access(home, W_OK))
		unsetenv("XDG_CACHE_HOME");
}

static int write_pidfile(const char *path, pid_t pid, struct error *err)
{
	char line[32];
	int len = snprintf(line, sizeof(line), "%d\n", pid);

	return path && write_file(path, line, len) ? fail_errno(err, "cannot write %s", path) : 0;
}

/* Returns 1 in the parent, whose exit tells libvirt that the socket and the pid file are there. */
static int daemonize(const char *pidfile, struct error *err)
{
	pid_t pid = fork();
	int null, ret;

	if (pid < 0)
		return fail_errno(err, "cannot fork");
	if (pid) {
		ret = write_pidfile(pidfile, pid, err);
		if (ret)
			kill(pid, SIGKILL);
		return ret ?: 1;
	}
	setsid();
	null = open("/dev/null", O_RDWR | O_CLOEXEC);
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
		dup2(null, fd);
	close_fd(&null);
	return 0;
}

static int serve(struct instance *instance, struct error *err)
{
	const struct domain *domain = &instance->domain;
	int ret;

	if (domain->directory && chdir(domain->directory))
		return fail_errno(err, "cannot enter %s %s", OPTION_DIRECTORY, domain->directory);
	for (size_t i = 0; i < domain->notices.count; i++)
		say("%s", domain->notices.items[i]);
	prefer_users_cache();
	/* Of the descriptors that libvirt has passed, the run is to inherit none. */
	close_range(STDERR_FILENO + 1, ~0U, CLOSE_RANGE_CLOEXEC);

	instance->runner.serial = &instance->serial;
	ret = serial_open(&instance->serial, domain, err) ?: stop_hold_signals(err);
	if (!ret)
		ret = instance_run(instance, err);
	qmp_disconnect(&instance->qmp);
	serial_close(&instance->serial);
	return ret;
}

static int start(struct instance *instance, struct error *err)
{
	const struct domain *domain = &instance->domain;
	bool own_socket = domain->qmp_listener < 0;
	int ret, listener = own_socket ? qmp_listen(domain->qmp_path, err) : domain->qmp_listener;

	if (listener < 0)
		return listener;
	if (fcntl(listener, F_SETFL, O_NONBLOCK))
		return fail_errno(err, "cannot use the QMP socket");
	instance->qmp =
		(struct qmp){ .listener = listener, .context = instance, .execute = qmp_execute };
	if (domain->daemonize)
		ret = daemonize(domain->pidfile, err);
	else
		ret = write_pidfile(domain->pidfile, getpid(), err);
	if (ret > 0)
		return 0;
	ret = ret ?: serve(instance, err);
	if (own_socket)
		unlink(domain->qmp_path);
	return ret;
}

/* libvirt shows our log if its connection ends, but not if we are exiting as it tries to make one.
 */
static void wait_for_libvirt(const struct domain *domain)
{
	if (domain->qmp_listener >= 0)
		poll(&(struct pollfd){ domain->qmp_listener, POLLIN, 0 }, 1, CONNECT_PATIENCE_MS);
}

int libvirt_main(const char *const *argv, struct error *err)
{
	struct instance instance = { 0 };
	int ret = arguments_parse(&instance.domain, argv, err) ?: start(&instance, err);

	if (ret)
		wait_for_libvirt(&instance.domain);
	domain_free(&instance.domain);
	return ret;
}
