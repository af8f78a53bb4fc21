// SPDX-License-Identifier: MIT
/* The working directory, and moving the user's files and the firmware out of the initramfs. */
#include <errno.h>
#include <fcntl.h>
#include <fts.h>
#include <limits.h>
#include <linux/magic.h>
#include <stdio.h>
#include <string.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "guest-agent/init/init.h"

/* The kernel looks here first. */
#define FIRMWARE "/lib/firmware/updates"

static int copy_contents(const char *from, const char *to, const struct stat *status)
{
	const struct timespec times[] = { status->st_atim, status->st_mtim };
	int in = open(from, O_RDONLY | O_CLOEXEC);
	int out = open(to, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, status->st_mode & ACCESSPERMS);
	ssize_t sent = in < 0 || out < 0 ? -1 : 1;
	int cause;

	while (sent > 0)
		sent = sendfile(out, in, NULL, INT_MAX);
	cause = sent ? errno : 0;
	if (in >= 0)
		close(in);
	if (out >= 0) {
		futimens(out, times);
		close(out);
	}
	return -cause;
}

static int copy_link(const char *from, const char *to)
{
	char target[PATH_MAX] = "";

	return readlink(from, target, sizeof(target) - 1) < 0 || symlink(target, to) ? -errno : 0;
}

/* Whether @path, which exists, lies in a share: there it is the user's own file, not a layer's. */
static bool is_on_host(const char *path)
{
	int fd = open(path, O_PATH | O_NOFOLLOW | O_CLOEXEC);
	struct statfs filesystem;
	bool on_host;

	if (fd < 0)
		return false;
	on_host = fstatfs(fd, &filesystem) || filesystem.f_type == V9FS_MAGIC;
	close(fd);
	return on_host;
}

static int place(FTS *walk, FTSENT *entry, const char *to)
{
	if (!is_on_host(to) && !rename(entry->fts_path, to))
		return fts_set(walk, entry, FTS_SKIP);
	if (entry->fts_info == FTS_D)
		return mkdir(to, entry->fts_statp->st_mode | S_IRWXU) && errno != EEXIST ? -errno
											 : 0;
	if (is_on_host(to))
		return 0;
	unlink(to);
	if (S_ISLNK(entry->fts_statp->st_mode))
		return copy_link(entry->fts_path, to);
	return copy_contents(entry->fts_path, to, entry->fts_statp);
}

/* Put what the initramfs has in @folder into the current one, which errors call @place_name. */
static int place_files(const struct plan *plan, const char *folder, const char *place_name,
		       struct error *err)
{
	char source[64];
	char *roots[] = { source, NULL };
	size_t prefix =
		snprintf(source, sizeof(source), "/proc/self/fd/%d%s", plan->initramfs, folder);
	FTSENT *entry;
	int ret = 0;
	FTS *walk;

	if (access(source, F_OK))
		return 0;
	walk = fts_open(roots, FTS_PHYSICAL | FTS_NOCHDIR, NULL);
	if (!walk)
		return fail_errno(err, "cannot read the files for %s", place_name);
	while (!ret && (entry = fts_read(walk))) {
		const char *to;

		if (entry->fts_level == FTS_ROOTLEVEL || entry->fts_info == FTS_DP)
			continue;
		to = entry->fts_path + prefix + 1;
		ret = place(walk, entry, to);
		if (ret)
			error_format(err, "cannot add %s to %s: %s", to, place_name,
				     strerror(-ret));
	}
	fts_close(walk);
	return ret;
}

int place_firmware(const struct plan *plan, struct error *err)
{
	int ret;

	if (faccessat(plan->initramfs, &PLAN_FIRMWARE_DIR[1], F_OK, 0))
		return 0;
	ret = ensure_folder(FIRMWARE, err);
	if (!ret && chdir(FIRMWARE))
		ret = fail_errno(err, "cannot enter " FIRMWARE " in the guest");
	return ret ?: place_files(plan, PLAN_FIRMWARE_DIR, FIRMWARE, err);
}

int set_up_working_directory(const struct plan *plan, struct error *err)
{
	const struct record *cwd = plan_next(plan, PLAN_CWD, NULL);
	const char *path = cwd ? cwd->first : PLAN_DEFAULT_CWD;
	int ret = ensure_folder(path, err);

	if (ret)
		return ret;
	if (chdir(path))
		return fail_errno(err, "cannot enter %s in the guest", path);
	return place_files(plan, PLAN_ADD_DIR, "the working directory", err);
}
