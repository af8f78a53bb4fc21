// SPDX-License-Identifier: MIT
/*
 * What is left to do before the guest is stopped: getting the command's writes onto the host's
 * disks and shares, and the agent's last look at the heap.
 */
#include <fcntl.h>
#include <mntent.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/wait.h>
#include <unistd.h>

#include "guest-agent/init/init.h"

#define TAINT_OOPSED BIT(7)
#define MAX_MOUNTS 256
#define TICK_US 10000
#define TICKS_PER_SECOND (1000000 / TICK_US)

/* How long a kernel gets for it. One that has oopsed may have died with a lock held. */
#define SECONDS_TO_DIE 5
#define SECONDS_TO_SYNC 120
#define SECONDS_TO_SCAN 120
#define SECONDS_AFTER_OOPS 5

/* Not open in a guest that has no agent. */
static int check_slack = -1, find_leaks = -1;

bool has_oopsed(void)
{
	int fd = open("/proc/sys/kernel/tainted", O_RDONLY | O_CLOEXEC);
	char number[32] = "";
	bool oopsed;

	if (fd < 0)
		return false;
	oopsed = read(fd, number, sizeof(number) - 1) > 0 &&
		 (strtoull(number, NULL, 10) & TAINT_OOPSED);
	close(fd);
	return oopsed;
}

/* Returns false if the time runs out first. */
static bool await(pid_t which, int seconds)
{
	for (int ticks = seconds * TICKS_PER_SECOND; ticks;) {
		pid_t pid = waitpid(which, NULL, WNOHANG);

		if (pid < 0)
			return true;
		if (!pid) {
			usleep(TICK_US);
			ticks--;
		}
	}
	return false;
}

bool end_processes(void)
{
	kill(-1, SIGKILL);
	return await(-1, SECONDS_TO_DIE);
}

/* Latest first. A file system that is still busy is at least marked clean. */
static void unmount_disks(void)
{
	FILE *table = setmntent("/proc/mounts", "re");
	const struct mntent *entry;
	char *paths[MAX_MOUNTS];
	size_t count = 0;

	if (!table)
		return;
	while (count < MAX_MOUNTS && (entry = getmntent(table)))
		if (!strncmp(entry->mnt_fsname, "/dev/", strlen("/dev/")))
			paths[count++] = strdup(entry->mnt_dir);
	endmntent(table);
	while (count--) {
		if (paths[count] && umount(paths[count]))
			mount(NULL, paths[count], NULL, MS_REMOUNT | MS_RDONLY, NULL);
		free(paths[count]);
	}
}

void wind_down(const struct plan *plan)
{
	pid_t child;

	if (!plan_next(plan, PLAN_SHARE, NULL) && access("/sys/block/vda", F_OK))
		return;
	end_processes();
	child = fork();
	if (!child) {
		unmount_disks();
		sync();
		_exit(0);
	}
	if (child > 0)
		await(child, has_oopsed() ? SECONDS_AFTER_OOPS : SECONDS_TO_SYNC);
}

void prepare_final_checks(void)
{
	check_slack = open(AGENT_PARAMETERS "check_slack", O_WRONLY | O_CLOEXEC);
	find_leaks = open(AGENT_PARAMETERS "find_leaks", O_WRONLY | O_CLOEXEC);
}

void run_final_checks(const struct plan *plan)
{
	pid_t child;

	if (check_slack >= 0)
		dprintf(check_slack, "1");
	if (!plan_next(plan, PLAN_LEAKS, NULL) || has_oopsed())
		return;
	end_processes();
	/* The scan waits for every CPU, and a driver may be spinning on one. */
	child = fork();
	if (!child)
		_exit(dprintf(find_leaks, "1") < 0);
	if (child > 0)
		await(child, SECONDS_TO_SCAN);
}
