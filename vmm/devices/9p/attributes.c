// SPDX-License-Identifier: MIT
/* A file's attributes: reading them and setting them. */
#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "vmm/devices/9p/internal.h"

#define QID_FOLDER 0x80
#define QID_LINK 0x02
#define GETATTR_BASIC 0x7ff
#define ODD_MULTIPLIER UINT64_C(0x9e3779b97f4a7c15)

enum setattr_valid {
	SET_MODE = 0x1,
	SET_UID = 0x2,
	SET_GID = 0x4,
	SET_SIZE = 0x8,
	SET_ATIME = 0x10,
	SET_MTIME = 0x20,
	SET_ATIME_GIVEN = 0x80,
	SET_MTIME_GIVEN = 0x100,
};

/* The numbers of a Tsetattr. Each time is seconds, then nanoseconds. */
enum setattr_argument {
	ARG_VALID,
	ARG_MODE,
	ARG_UID,
	ARG_GID,
	ARG_SIZE,
	ARG_ATIME,
	ARG_MTIME = ARG_ATIME + 2,
};

void p9_put_qid(struct p9_call *call, const struct stat *status)
{
	uint64_t device = status->st_dev ^ call->server->root_device;

	p9_put(&call->reply,
	       (S_ISDIR(status->st_mode) ? QID_FOLDER : 0) |
		       (S_ISLNK(status->st_mode) ? QID_LINK : 0),
	       1);
	/* Linux caches nothing of a file whose version is 0, and takes a new one for a new file. */
	p9_put(&call->reply, 1, 4);
	/* A share can span file systems, whose inode numbers must not meet. */
	p9_put(&call->reply, status->st_ino ^ device * ODD_MULTIPLIER, 8);
}

int p9_put_qid_at(struct p9_call *call, const char *path)
{
	int fd = p9_locate(call->server, path);
	struct stat status;
	int ret;

	if (fd < 0)
		return fd;
	ret = p9_finish(fd, fstat(fd, &status));
	if (!ret)
		p9_put_qid(call, &status);
	return ret;
}

mode_t p9_safe_mode(uint64_t mode, bool folder)
{
	return mode & (ACCESSPERMS | S_ISVTX | (folder ? S_ISGID : 0));
}

static void put_status(struct p9_call *call, const struct stat *status)
{
	const uint64_t numbers[] = {
		status->st_nlink,	 status->st_rdev,	  status->st_size,
		status->st_blksize,	 status->st_blocks,	  status->st_atim.tv_sec,
		status->st_atim.tv_nsec, status->st_mtim.tv_sec,  status->st_mtim.tv_nsec,
		status->st_ctim.tv_sec,	 status->st_ctim.tv_nsec,
	};
	const uint64_t unknown[4] = { 0 }; /* time of birth, generation, data version */

	p9_put(&call->reply, GETATTR_BASIC, 8);
	p9_put_qid(call, status);
	p9_put(&call->reply, status->st_mode, 4);
	p9_put(&call->reply, status->st_uid == call->server->uid ? 0 : status->st_uid, 4);
	p9_put(&call->reply, status->st_gid == call->server->gid ? 0 : status->st_gid, 4);
	p9_put_bytes(&call->reply, numbers, sizeof(numbers));
	p9_put_bytes(&call->reply, unknown, sizeof(unknown));
}

int p9_getattr(struct p9_call *call)
{
	int fd = p9_locate_fid(call->server, call->fids[0]);
	struct stat status;
	int ret;

	if (fd < 0)
		return fd;
	ret = p9_finish(fd, fstat(fd, &status));
	if (!ret)
		put_status(call, &status);
	return ret;
}

/* The steps of a Tsetattr return as system calls do. */
static int set_owner(const struct p9_call *call, int fd)
{
	const uint64_t *args = call->numbers;
	uid_t uid = args[ARG_UID] ? args[ARG_UID] : call->server->uid;
	gid_t gid = args[ARG_GID] ? args[ARG_GID] : call->server->gid;

	if (!(args[ARG_VALID] & (SET_UID | SET_GID)) ||
	    !fchownat(fd, "", args[ARG_VALID] & SET_UID ? uid : (uid_t)-1,
		      args[ARG_VALID] & SET_GID ? gid : (gid_t)-1, AT_EMPTY_PATH))
		return 0;
	/* The guest's root is only a user here; failing would break every tar and cp -a. */
	return errno == EPERM || errno == EINVAL ? 0 : -1;
}

static int set_mode(const struct p9_call *call, int fd)
{
	struct stat status;

	if (!(call->numbers[ARG_VALID] & SET_MODE))
		return 0;
	if (fstat(fd, &status))
		return -1;
	if (S_ISLNK(status.st_mode))
		return 0;
	return chmod(p9_name_fd(fd).text,
		     p9_safe_mode(call->numbers[ARG_MODE], S_ISDIR(status.st_mode)));
}

static int set_size(const struct p9_call *call, int fd)
{
	off_t size = (off_t)call->numbers[ARG_SIZE];

	/* A file that is open for writing can be cut whatever its mode. */
	if (!(call->numbers[ARG_VALID] & SET_SIZE) || !ftruncate(fd, size))
		return 0;
	return truncate(p9_name_fd(fd).text, size);
}

static struct timespec wanted_time(const uint64_t *time, bool set, bool given)
{
	if (set && given)
		return (struct timespec){ (time_t)time[0], (long)time[1] };
	return (struct timespec){ .tv_nsec = set ? UTIME_NOW : UTIME_OMIT };
}

static int set_times(const struct p9_call *call, int fd)
{
	const uint64_t *args = call->numbers;
	uint64_t valid = args[ARG_VALID];
	const struct timespec times[] = {
		wanted_time(&args[ARG_ATIME], valid & SET_ATIME, valid & SET_ATIME_GIVEN),
		wanted_time(&args[ARG_MTIME], valid & SET_MTIME, valid & SET_MTIME_GIVEN),
	};

	/* Truncating has set the time already, and needs no ownership to do so. */
	if ((valid & SET_SIZE) && !(valid & (SET_ATIME | SET_MTIME_GIVEN)))
		return 0;
	return utimensat(AT_FDCWD, p9_name_fd(fd).text, times, 0);
}

int p9_setattr(struct p9_call *call)
{
	int fd = p9_locate_fid(call->server, call->fids[0]);
	bool failed;

	if (fd < 0)
		return fd;
	failed = set_owner(call, fd) || set_mode(call, fd) || set_size(call, fd) ||
		 set_times(call, fd);
	return p9_finish(fd, failed ? -1 : 0);
}

static void put_filesystem(struct p9_writer *reply, const struct statfs *fs)
{
	const uint64_t counts[] = { fs->f_blocks, fs->f_bfree, fs->f_bavail, fs->f_files,
				    fs->f_ffree };

	p9_put(reply, V9FS_MAGIC, 4);
	p9_put(reply, fs->f_bsize, 4);
	p9_put_bytes(reply, counts, sizeof(counts));
	p9_put_bytes(reply, &fs->f_fsid, sizeof(fs->f_fsid));
	p9_put(reply, fs->f_namelen, 4);
}

int p9_statfs(struct p9_call *call)
{
	int fd = p9_locate_fid(call->server, call->fids[0]);
	struct statfs fs;
	int ret;

	if (fd < 0)
		return fd;
	ret = p9_finish(fd, fstatfs(fd, &fs));
	if (!ret)
		put_filesystem(&call->reply, &fs);
	return ret;
}

int p9_readlink(struct p9_call *call)
{
	int fd = p9_locate_fid(call->server, call->fids[0]);
	const struct p9_recent *recent;
	char target[PATH_MAX];
	struct stat status;
	int len;

	if (fd < 0)
		return fd;
	if (fstat(fd, &status))
		return p9_finish(fd, -1);
	recent = p9_recall(call->server, &status);
	if (recent && recent->target) {
		p9_put_string(&call->reply, recent->target);
		return p9_finish(fd, 0);
	}
	len = p9_finish(fd, readlinkat(fd, "", target, sizeof(target) - 1));
	if (len < 0)
		return len;
	target[len] = '\0';
	p9_remember_link(call->server, &status, target);
	p9_put_string(&call->reply, target);
	return 0;
}
