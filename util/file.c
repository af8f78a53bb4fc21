// SPDX-License-Identifier: MIT
#include "util/file.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

char *path_printf(char path[PATH_MAX], const char *fmt, ...)
{
	char copy[PATH_MAX]; /* @path may be among the arguments */
	va_list args;
	int len;

	va_start(args, fmt);
	len = vsnprintf(copy, sizeof(copy), fmt, args);
	va_end(args);
	if (len < 0 || len >= PATH_MAX)
		len = 0;
	memcpy(path, copy, len);
	path[len] = '\0';
	return path;
}

const char *path_name(const char *path)
{
	const char *slash = strrchr(path, '/');

	return slash ? slash + 1 : path;
}

char *path_to_parent(char *path)
{
	char *slash = strrchr(path, '/');

	if (slash)
		slash[slash == path] = '\0';
	return path;
}

bool is_file(const char *path)
{
	struct stat st;

	return !stat(path, &st) && S_ISREG(st.st_mode);
}

bool is_folder(const char *path)
{
	struct stat st;

	return !stat(path, &st) && S_ISDIR(st.st_mode);
}

static bool fd_is(int fd, const struct stat *other)
{
	struct stat st;

	return !fstat(fd, &st) && st.st_dev == other->st_dev && st.st_ino == other->st_ino;
}

bool same_file(int fd, int other_fd)
{
	struct stat other;

	return !fstat(other_fd, &other) && fd_is(fd, &other);
}

/* After a failed read or write: whether to try again, once @fd has one of @events. */
static bool worth_retrying(int fd, short events)
{
	struct pollfd ready = { .fd = fd, .events = events };

	if (errno == EAGAIN)
		return poll(&ready, 1, -1) >= 0 || errno == EINTR;
	return errno == EINTR;
}

int write_all(int fd, const void *bytes, size_t len)
{
	for (size_t done = 0; done < len;) {
		ssize_t n = write(fd, (const char *)bytes + done, len - done);

		if (n >= 0)
			done += n;
		else if (!worth_retrying(fd, POLLOUT))
			return -errno;
	}
	return 0;
}

static ssize_t read_some(int fd, void *bytes, size_t len)
{
	ssize_t n;

	do
		n = read(fd, bytes, len);
	while (n < 0 && worth_retrying(fd, POLLIN));
	return n;
}

int read_exactly(int fd, void *bytes, size_t len)
{
	for (size_t done = 0; done < len;) {
		ssize_t n = read_some(fd, (char *)bytes + done, len - done);

		if (n == 0)
			errno = ENODATA;
		if (n <= 0)
			return -errno;
		done += n;
	}
	return 0;
}

int read_all(int fd, struct text *text)
{
	char buffer[64 * KIB];
	ssize_t n;

	while ((n = read_some(fd, buffer, sizeof(buffer))) > 0) {
		text_append(text, buffer, n);
		if (text->failed) {
			errno = ENOMEM;
			return -ENOMEM;
		}
	}
	return n ? -errno : 0;
}

int read_file(const char *path, struct text *text)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	int ret;

	if (fd < 0)
		return -errno;
	ret = read_all(fd, text);
	close(fd);
	return ret;
}

int write_file(const char *path, const void *bytes, size_t len)
{
	int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
	int ret;

	if (fd < 0)
		return -errno;
	ret = write_all(fd, bytes, len);
	if (close(fd) && !ret)
		return -errno;
	return ret;
}

int open_output(const char *path)
{
	bool exists;
	struct stat st;
	int fd;

	exists = !stat(path, &st);
	if (!strcmp(path, "-") || (exists && fd_is(STDOUT_FILENO, &st)))
		fd = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0);
	else if (exists && fd_is(STDERR_FILENO, &st))
		fd = fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, 0);
	else
		fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC | O_NOCTTY, 0666);
	return fd < 0 ? -errno : fd;
}

int make_folders(const char *path, unsigned int mode)
{
	char partial[PATH_MAX];
	size_t len = strlen(path_printf(partial, "%s/", path));

	for (size_t i = 1; i < len; i++) {
		if (partial[i] != '/')
			continue;
		partial[i] = '\0';
		if (!is_folder(partial) && mkdir(partial, mode) && errno != EEXIST)
			return -errno;
		partial[i] = '/';
	}
	if (is_folder(path))
		return 0;
	errno = ENOTDIR;
	return -ENOTDIR;
}

static int remove_entry(const char *path, const struct stat *st, int type, struct FTW *walk)
{
	return remove(path);
}

int remove_tree(const char *path)
{
	if (nftw(path, remove_entry, 16, FTW_DEPTH | FTW_PHYS) && errno != ENOENT)
		return -errno;
	return 0;
}

void close_fd(int *fd)
{
	if (*fd >= 0)
		close(*fd);
	*fd = -1;
}
