// SPDX-License-Identifier: MIT
#include "launch/emulated/parcel.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>

#include "launch/emulated/qemu.h"
#include "launch/host/resources.h"
#include "launch/user/terminal.h"

static int add_head(int fd, const char *path, uint64_t size)
{
	struct link_file head = { .size = size };

	snprintf(head.path, sizeof(head.path), "%.*s", (int)sizeof(head.path) - 1, path);
	return write_all(fd, &head, sizeof(head));
}

static int add_bytes(int fd, const char *path, const void *bytes, size_t size)
{
	return add_head(fd, path, size) ?: write_all(fd, bytes, size);
}

static int add_list(int fd, const char *path, const char *const *strings)
{
	struct text packed = { 0 };
	int ret;

	string_list_pack(strings, &packed);
	ret = packed.failed ? -ENOMEM : add_bytes(fd, path, packed.data, packed.len);
	text_free(&packed);
	return ret;
}

static int add_file(int fd, unsigned int number, int from)
{
	char path[PATH_MAX];
	struct stat file;
	off_t done = 0;
	int ret = fstat(from, &file)
			  ? -errno
			  : add_head(fd, path_printf(path, LINK_FILE, number), file.st_size);

	while (!ret && done < file.st_size) {
		ssize_t count = sendfile(fd, from, &done, file.st_size - done);

		if (count <= 0)
			ret = count ? -errno : -ENODATA;
	}
	return ret;
}

static void describe(struct link_job *link, const struct emulated_job *job)
{
	int nr_groups = getgroups(LINK_MAX_GROUPS, link->groups);

	link->uid = geteuid();
	link->gid = getegid();
	link->nr_groups = nr_groups < 0 ? 0 : nr_groups;
	link->umask = umask(0);
	umask(link->umask);
	link->terminal_size = terminal_size();
	clock_gettime(CLOCK_REALTIME, &link->time);
	arc4random_buf(link->seed, sizeof(link->seed));
	link->nr_late_cpus = qemu_late_cpus(job);
	link->nr_files = job->nr_files;
	link->socket_fd = job->socket ? EMULATED_SOCKET_FD : 0;
	link->net_fd = job->net ? EMULATED_NET_FD : 0;
}

static int add_all(int fd, const struct emulated_job *job, struct link_job *link,
		   const char *system)
{
	char cwd[PATH_MAX];
	int ret;

	/* After su, say, the working directory may be one that has no path for this user. */
	if (!getcwd(cwd, sizeof(cwd)) || access(cwd, X_OK))
		path_printf(cwd, "/");
	ret = add_list(fd, LINK_CWD, (const char *[]){ cwd, NULL })
		      ?: add_list(fd, LINK_SYSTEM,
				  (const char *[]){ system[0] ? system : NULL, NULL });
	ret = ret ?: add_list(fd, LINK_ARGV, job->argv);
	ret = ret ?: add_list(fd, LINK_ENV, (const char *const *)environ);
	ret = ret ?: add_list(fd, LINK_LIVE, job->live_paths);
	ret = ret ?: add_list(fd, LINK_VFIO, string_list_items(&job->devices->addresses));
	for (unsigned int i = 0; !ret && i < job->nr_files; i++)
		ret = add_file(fd, i, job->files[i]);
	describe(link, job);
	return ret ?: add_bytes(fd, LINK_JOB, link, sizeof(*link));
}

int parcel_pack(const struct emulated_job *job, struct link_job *link, struct error *err)
{
	char system[PATH_MAX];
	int ret = find_system(job->kernel->target, system, err), fd;

	if (ret)
		return ret;
	fd = memfd_create("job", MFD_CLOEXEC);
	ret = fd < 0 ? -errno : add_all(fd, job, link, system);
	if (!ret)
		return fd;
	close_fd(&fd);
	return fail(err, ret, "cannot pack the emulated host's files: %s", strerror(-ret));
}
