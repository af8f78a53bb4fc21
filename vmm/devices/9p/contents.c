// SPDX-License-Identifier: MIT
/* Opening files and folders, and moving what they hold. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "vmm/devices/9p/internal.h"

#define COUNT_SIZE 4
#define LOCK_GRANTED 0
#define LOCK_TYPE_NONE 2

/* The protocol's open flags. Not its O_APPEND: the client sends each write with its offset. */
static const int open_flags[][2] = {
	{ 01, O_WRONLY },    { 02, O_RDWR },	   { 01000, O_TRUNC },
	{ 010000, O_DSYNC }, { 04000000, O_SYNC },
};
#define P9_EXCLUSIVE 0200

static int host_flags(uint64_t flags)
{
	int host = 0;

	for (size_t i = 0; i < ARRAY_SIZE(open_flags); i++)
		if (flags & open_flags[i][0])
			host |= open_flags[i][1];
	return host;
}

static int reply_opened(struct p9_call *call, int fd, const struct stat *status)
{
	if (fd < 0)
		return fd;
	call->fids[0]->fd = fd;
	p9_put_qid(call, status);
	p9_put(&call->reply, 0, 4); /* no limit on a transfer but the message's size */
	return 0;
}

int p9_lopen(struct p9_call *call)
{
	int flags = host_flags(call->numbers[0]);
	struct stat status;

	if (call->fids[0]->fd >= 0)
		return -EBADF;
	if (call->server->read_only && (flags & (O_ACCMODE | O_TRUNC)))
		return -EROFS;
	return reply_opened(call, p9_open(call->server, call->fids[0]->path, flags, &status),
			    &status);
}

static int create(const struct p9_call *call, int flags, struct stat *status)
{
	mode_t mode = p9_safe_mode(call->numbers[1], false);
	int folder = p9_locate(call->server, call->fids[0]->path);
	int fd;

	if (folder < 0)
		return folder;
	/* O_EXCL never follows a link. */
	fd = p9_finish(folder, openat(folder, call->strings[0],
				      flags | O_CREAT | O_EXCL | O_CLOEXEC, mode));
	if (fd < 0)
		return fd;
	if (fstat(fd, status))
		return p9_finish(fd, -1);
	/* The guest has applied its umask, and ours is not wanted on top. */
	if ((status->st_mode & ALLPERMS) != mode)
		fchmod(fd, mode);
	return fd;
}

/* The fid turns from the folder into the new file. */
int p9_lcreate(struct p9_call *call)
{
	struct p9_fid *fid = call->fids[0];
	int flags = host_flags(call->numbers[0]);
	struct stat status;
	char path[PATH_MAX];
	int ret = fid->fd >= 0 ? -EBADF : p9_path_join(path, fid->path, call->strings[0]);
	int fd;

	if (ret)
		return ret;
	fd = create(call, flags, &status);
	if (fd == -EEXIST && !(call->numbers[0] & P9_EXCLUSIVE))
		fd = p9_open(call->server, path, flags, &status);
	if (fd >= 0 && p9_fid_move(call->server, fid, path)) {
		close(fd);
		return -ENOMEM;
	}
	return reply_opened(call, fd, &status);
}

int p9_read(struct p9_call *call)
{
	struct p9_writer count = call->reply;
	ssize_t len;

	p9_reserve(&call->reply, COUNT_SIZE);
	len = pread(call->fids[0]->fd, call->reply.next,
		    min_u64(call->numbers[1], call->reply.left), (off_t)call->numbers[0]);
	if (len < 0)
		return -errno;
	p9_reserve(&call->reply, len);
	p9_put(&count, len, COUNT_SIZE);
	return 0;
}

int p9_write(struct p9_call *call)
{
	const void *bytes = p9_take_bytes(&call->rest, call->numbers[1]);
	ssize_t len;

	if (!bytes)
		return -EPROTO;
	len = pwrite(call->fids[0]->fd, bytes, call->numbers[1], (off_t)call->numbers[0]);
	if (len < 0)
		return -errno;
	p9_put(&call->reply, len, COUNT_SIZE);
	return 0;
}

static void put_entry(struct p9_call *call, dev_t device, const struct dirent64 *entry)
{
	const struct stat status = {
		.st_dev = device,
		.st_ino = entry->d_ino,
		.st_mode = DTTOIF(entry->d_type),
	};

	p9_put_qid(call, &status);
	p9_put(&call->reply, entry->d_off, 8);
	p9_put(&call->reply, entry->d_type, 1);
	p9_put_string(&call->reply, entry->d_name);
}

int p9_readdir(struct p9_call *call)
{
	_Alignas(struct dirent64) char entries[32 * KIB];
	struct p9_writer count = call->reply;
	int fd = call->fids[0]->fd;
	struct stat folder;
	size_t room;
	ssize_t len;

	p9_reserve(&call->reply, COUNT_SIZE);
	/*
	 * An entry grows by at most a sixth on the wire. Fetch only what is sure to fit: not every
	 * file system can go back for the rest.
	 */
	room = min_u64(min_u64(call->numbers[1], call->reply.left) * 6 / 7, sizeof(entries));
	if (fstat(fd, &folder) || lseek(fd, (off_t)call->numbers[0], SEEK_SET) < 0)
		return -errno;
	len = getdents64(fd, entries, room);
	if (len < 0)
		return -errno;
	for (ssize_t at = 0; at < len; at += ((struct dirent64 *)(entries + at))->d_reclen)
		put_entry(call, folder.st_dev, (struct dirent64 *)(entries + at));
	p9_put(&count, count.left - COUNT_SIZE - call->reply.left, COUNT_SIZE);
	return 0;
}

int p9_fsync(struct p9_call *call)
{
	return fsync(call->fids[0]->fd) ? -errno : 0;
}

/* The guest's kernel settles locks among its own processes. They do not reach the host. */
int p9_lock(struct p9_call *call)
{
	p9_put(&call->reply, LOCK_GRANTED, 1);
	return 0;
}

int p9_getlock(struct p9_call *call)
{
	p9_put(&call->reply, LOCK_TYPE_NONE, 1);
	p9_put(&call->reply, call->numbers[1], 8);
	p9_put(&call->reply, call->numbers[2], 8);
	p9_put(&call->reply, call->numbers[3], 4);
	p9_put_string(&call->reply, call->strings[0]);
	return 0;
}
