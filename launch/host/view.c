// SPDX-License-Identifier: MIT
#include "launch/host/view.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/file.h"
#include "util/string_list.h"

/* The view is put together on a folder that every machine has, and that no build needs. */
#define STAGE "/sys"

static bool is_systems(const char *path)
{
	static const char *const folders[] = {
		"/bin", "/boot", "/etc", "/lib", "/lib32", "/lib64", "/libx32", "/sbin", "/usr",
	};

	for (size_t i = 0; i < ARRAY_SIZE(folders); i++)
		if (!strcmp(path, folders[i]))
			return true;
	return false;
}

static bool is_below(const char *path, const char *dir)
{
	return starts_with(path, dir) && path[strlen(dir)] == '/';
}

static bool leads_to_kept(const struct view *view, const char *dir)
{
	for (const char *const *kept = view->kept; *kept; kept++)
		if (is_below(*kept, dir))
			return true;
	return false;
}

static int copy_link(const char *source, const char *target)
{
	char text[PATH_MAX] = "";

	return readlink(source, text, sizeof(text) - 1) < 0 ? -1 : symlink(text, target);
}

/* Show @root's @path at @path. Only our own files, whose @root is empty, can be written. */
static int show(const char *root, const char *path, struct error *err)
{
	struct mount_attr read_only = { .attr_set = MOUNT_ATTR_RDONLY };
	char source[PATH_MAX], target[PATH_MAX];
	struct stat status;

	path_printf(target, STAGE "%s", path);
	/* What the user cannot reach, a build cannot miss. */
	if (lstat(path_printf(source, "%s%s", root, path), &status))
		return 0;
	if (S_ISLNK(status.st_mode))
		return copy_link(source, target) ? fail_errno(err, "cannot copy %s", source) : 0;
	if (S_ISDIR(status.st_mode) ? make_folders(target, 0755) : write_file(target, "", 0))
		return fail_errno(err, "cannot make a place for %s", source);
	if (mount(source, target, NULL, MS_BIND | MS_REC, NULL))
		return fail_errno(err, "cannot mount %s", source);
	if (root[0] &&
	    mount_setattr(AT_FDCWD, target, AT_RECURSIVE, &read_only, sizeof(read_only)) &&
	    errno != ENOSYS)
		return fail_errno(err, "cannot make %s read-only", source);
	return 0;
}

static void list_folder(const char *root, const char *dir, struct string_list *paths)
{
	char path[PATH_MAX];
	DIR *folder = opendir(path_printf(path, "%s%s/", root, dir));
	const struct dirent *entry;

	if (!folder)
		return;
	while ((entry = readdir(folder)))
		if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
			string_list_printf(paths, "%s/%s", dir, entry->d_name);
	closedir(folder);
}

/*
 * No mount point can be made in the system's folders. One that leads to a kept folder is therefore
 * made anew, and its entries are shown one by one.
 */
static int show_system(const struct view *view, struct error *err)
{
	struct string_list paths = { 0 };
	int ret = 0;

	list_folder(view->root, "", &paths);
	for (size_t i = 0, nr_top = paths.count; !ret && i < paths.count; i++) {
		char path[PATH_MAX], place[PATH_MAX];

		path_printf(path, "%s", paths.items[i]);
		if (i < nr_top && !is_systems(path))
			continue;
		if (!leads_to_kept(view, path))
			ret = show(view->root, path, err);
		else if (mkdir(path_printf(place, STAGE "%s", path), 0755))
			ret = fail_errno(err, "cannot make a place for %s", path);
		else
			list_folder(view->root, path, &paths);
	}
	string_list_free(&paths);
	return ret;
}

static int show_ours(const struct view *view, struct error *err)
{
	struct string_list paths = { 0 };
	int ret = 0;

	list_folder("", "", &paths);
	for (size_t i = 0; !ret && i < paths.count; i++)
		if (!is_systems(paths.items[i]) && strcmp(paths.items[i], STAGE) != 0)
			ret = show("", paths.items[i], err);
	for (const char *const *kept = view->kept; !ret && *kept; kept++)
		ret = show("", *kept, err);
	string_list_free(&paths);
	return ret;
}

static int map_to_itself(const char *file, unsigned int id)
{
	char line[PATH_MAX];

	path_printf(line, "%u %u 1", id, id);
	return write_file(file, line, strlen(line));
}

/* Root needs no user namespace, and in one could not write to other users' folders. */
static int leave_namespaces(void)
{
	uid_t user = geteuid();
	gid_t group = getegid();

	if (unshare(CLONE_NEWNS) && (unshare(CLONE_NEWUSER | CLONE_NEWNS) ||
				     write_file("/proc/self/setgroups", "deny", 4) ||
				     map_to_itself("/proc/self/uid_map", user) ||
				     map_to_itself("/proc/self/gid_map", group)))
		return -errno;
	if (mount(NULL, "/", NULL, MS_REC | MS_SLAVE, NULL) ||
	    mount("view", STAGE, "tmpfs", 0, "mode=0755"))
		return -errno;
	return 0;
}

static int change_root(const struct view *view, struct error *err)
{
	int ret = show_system(view, err) ?: show_ours(view, err);

	if (!ret && (chroot(STAGE) || chdir("/")))
		return fail_errno(err, "cannot change the root folder");
	return ret;
}

int view_enter(const struct view *view, struct error *err)
{
	const char *alias = view->root ? STAGE VIEW_ALIAS : VIEW_ALIAS;
	int ret = leave_namespaces();

	if (ret)
		return fail(
			err, -EPERM,
			"%s needs a user and mount namespace, and this machine refuses one: %s; allow it (Ubuntu: sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0; Docker: --security-opt seccomp=unconfined --security-opt apparmor=unconfined)",
			view->root
				? "building with --system"
				: "building in a path with a space or the like, for this kernel,",
			strerror(-ret));
	if (view->aliased && (make_folders(alias, 0755) ||
			      mount(view->aliased, alias, NULL, MS_BIND | MS_REC, NULL)))
		return fail_errno(err, "cannot mount %s", view->aliased);
	ret = view->root ? change_root(view, err) : 0;
	return ret ? fail(err, ret, "cannot enter --system %s: %s", view->root, err->text) : 0;
}
