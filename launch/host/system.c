// SPDX-License-Identifier: MIT
#include "launch/host/system.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/openat2.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "launch/host/process.h"
#include "launch/host/resources.h"
#include "util/string_list.h"

static int open_in_root(const char *root, const char *inner)
{
	struct open_how how = { .flags = O_PATH | O_CLOEXEC, .resolve = RESOLVE_IN_ROOT };
	int folder = open(root, O_PATH | O_CLOEXEC), fd;

	if (folder < 0)
		return -errno;
	/* A rename or a mount anywhere on the machine makes the kernel give up on "..". */
	do
		fd = (int)syscall(SYS_openat2, folder, inner, &how, sizeof(how));
	while (fd < 0 && errno == EAGAIN);
	if (fd < 0)
		fd = -errno;
	close(folder);
	return fd;
}

int system_open(struct system *system, const struct target *target, const char *dir,
		struct error *err)
{
	int fd;

	*system = (struct system){ .target = target };
	if (!dir)
		return find_system(target, system->root, err);
	if (!realpath(dir, system->root))
		return fail_errno(err, "cannot use --system %s", dir);
	if (!is_folder(system->root))
		return fail(err, -ENOTDIR,
			    "--system %s is not a folder; if it is an archive, unpack it first",
			    dir);
	if (!strcmp(system->root, "/")) {
		system->root[0] = '\0';
		return 0;
	}
	fd = open_in_root(system->root, "/usr");
	if (fd == -ENOENT)
		return fail(err, fd, "--system %s has no usr; give a distribution's root folder",
			    dir);
	if (fd < 0)
		return fail(err, fd, "cannot look into --system %s: %s", dir, strerror(-fd));
	close(fd);
	system->standalone = true;
	return 0;
}

bool system_resolve(const struct system *system, const char *inner, char path[PATH_MAX])
{
	char link[PATH_MAX];
	bool found;
	int fd;

	if (!system->standalone)
		return !access(path_printf(path, "%s%s", system->root, inner), F_OK);
	fd = open_in_root(system->root, inner);
	found = fd >= 0 && realpath(path_printf(link, "/proc/self/fd/%d", fd), path);
	close_fd(&fd);
	return found;
}

const char *system_inner_path(const struct system *system, const char *path)
{
	size_t len = strlen(system->root);

	if (!system->standalone || !starts_with(path, system->root) || path[len] != '/')
		return NULL;
	return path + len;
}

bool system_find_program(const struct system *system, const char *name, char path[PATH_MAX])
{
	struct string_list folders = { 0 };
	bool found = false;

	if (!system->standalone)
		return strchr(name, '/') ? is_file(path_printf(path, "%s", name))
					 : find_program(name, path);
	if (strchr(name, '/'))
		return system_resolve(system, name, path);
	string_list_split(&folders, SYSTEM_PATH, ":");
	for (size_t i = 0; i < folders.count && !found; i++)
		found = system_resolve(system, path_printf(path, "%s/%s", folders.items[i], name),
				       path) &&
			is_file(path);
	string_list_free(&folders);
	return found;
}
