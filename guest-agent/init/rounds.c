// SPDX-License-Identifier: MIT
/* The rounds of --fail-alloc, and putting the guest back as it was after each. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "guest-agent/init/init.h"
#include "util/file.h"

#define STATUS_NEVER_BEGAN 256
#define MAX_HOLDER_DEPTH 16
/* The last reference to a module may be dropped by a worker, a little after its user has gone. */
#define UNLOAD_TRIES 20
#define UNLOAD_WAIT_US 100000

/* NOLINTNEXTLINE(misc-no-recursion): @depth bounds it */
static void unload_with_holders(const char *name, int depth)
{
	char path[PATH_MAX];
	DIR *holders = opendir(path_printf(path, "/sys/module/%s/holders", name));
	const struct dirent *entry;

	while (holders && depth < MAX_HOLDER_DEPTH && (entry = readdir(holders))) {
		if (entry->d_name[0] != '.')
			unload_with_holders(entry->d_name, depth + 1);
	}
	if (holders)
		closedir(holders);
	syscall(SYS_delete_module, name, O_NONBLOCK);
}

/* Returns false if none was loaded. */
static bool try_unloading(int agent)
{
	char names[4096], *rest = names;
	ssize_t len = pread(agent, names, sizeof(names) - 1, 0);
	const char *name;

	names[len > 0 ? len : 0] = '\0';
	while ((name = strsep(&rest, "\n")) && name[0])
		unload_with_holders(name, 0);
	return len != 0;
}

/* In a child, for an oops to kill. Returns whether no watched module is left. */
static bool unload_watched(int agent)
{
	pid_t child = fork();
	int status;

	if (!child) {
		prctl(PR_SET_NAME, "rmmod");
		for (int tries = 0; try_unloading(agent); tries++) {
			if (tries == UNLOAD_TRIES)
				_exit(1);
			if (tries)
				usleep(UNLOAD_WAIT_US);
		}
		_exit(0);
	}
	return child > 0 && waitpid(child, &status, 0) == child && !status;
}

int run_rounds(const struct plan *plan, const struct link *link, struct error *err)
{
	int agent = open(AGENT_PARAMETERS "round", O_RDWR | O_CLOEXEC);
	bool unloaded;
	int ret;

	if (agent < 0)
		return fail_errno(err, "--fail-alloc cannot reach the agent");
	do {
		ret = run_once(plan, link, err);
		unloaded = end_processes() && !has_oopsed() && unload_watched(agent);
	} while (dprintf(agent, "%d %d", ret < 0 ? STATUS_NEVER_BEGAN : ret, unloaded) > 0);
	close(agent);
	return ret;
}
