// SPDX-License-Identifier: MIT
/*
 * The files and links that a read-only share has served lately.
 *
 * Linux's client caches neither opens nor links, so each program that starts asks for those of all
 * its libraries again. In the emulated host the share itself lies on 9p, where each would be a
 * further round trip. A name is still looked up every time, which that kernel does cache.
 */
#include <fcntl.h>
#include <stdlib.h>

#include "util/file.h"
#include "vmm/devices/9p/internal.h"

static struct p9_recent *place_of(struct p9_server *server, const struct stat *status)
{
	return &server->recent[status->st_ino % P9_NR_RECENT];
}

static void clear(struct p9_recent *recent)
{
	if (recent->type == S_IFREG)
		close_fd(&recent->fd);
	free(recent->target);
	*recent = (struct p9_recent){ 0 };
}

/* The ctime tells a file from an earlier one of its number, and from itself before a chmod. */
const struct p9_recent *p9_recall(struct p9_server *server, const struct stat *status)
{
	const struct p9_recent *recent = place_of(server, status);

	if (recent->type != (status->st_mode & S_IFMT) || recent->device != status->st_dev ||
	    recent->inode != status->st_ino || recent->changed.tv_sec != status->st_ctim.tv_sec ||
	    recent->changed.tv_nsec != status->st_ctim.tv_nsec)
		return NULL;
	return recent;
}

static void remember(struct p9_server *server, const struct stat *status, int fd, char *target)
{
	struct p9_recent *recent = place_of(server, status);

	clear(recent);
	if (fd < 0 && !target)
		return;
	*recent = (struct p9_recent){
		.type = status->st_mode & S_IFMT,
		.device = status->st_dev,
		.inode = status->st_ino,
		.changed = status->st_ctim,
		.fd = fd,
		.target = target,
	};
}

/* Descriptors can be shared because files are read with pread(). Folders are not. */
void p9_remember_file(struct p9_server *server, const struct stat *status, int fd)
{
	if (server->read_only && S_ISREG(status->st_mode))
		remember(server, status, fcntl(fd, F_DUPFD_CLOEXEC, 0), NULL);
}

/* The links in /proc change while their inodes stay. */
void p9_remember_link(struct p9_server *server, const struct stat *status, const char *target)
{
	if (server->read_only && status->st_dev != server->proc_device)
		remember(server, status, -1, strdup(target));
}

void p9_forget_recent(struct p9_server *server)
{
	for (size_t i = 0; i < P9_NR_RECENT; i++)
		clear(&server->recent[i]);
}
