/* SPDX-License-Identifier: MIT */
/* Whole files, folders and paths. Functions return 0 or -errno, and leave errno set as well. */
#ifndef HVSAN_UTIL_FILE_H
#define HVSAN_UTIL_FILE_H

#include <limits.h>
#include <stdbool.h>

#include "util/text.h"

/* Returns @path. A result that does not fit becomes the empty string, which names no file. */
char *path_printf(char path[PATH_MAX], const char *fmt, ...) PRINTF_LIKE(2, 3);
/* The part after the last slash. */
const char *path_name(const char *path);
/* Cut off the last component of an absolute path. The parent of the root is the root. */
char *path_to_parent(char *path);

/* These follow symbolic links. */
bool is_file(const char *path);
bool is_folder(const char *path);
bool same_file(int fd, int other_fd);

/* These wait if @fd is non-blocking. read_exactly() gives -ENODATA at the end of the file. */
int write_all(int fd, const void *bytes, size_t len);
int read_exactly(int fd, void *bytes, size_t len);
/* Append what is left to read. */
int read_all(int fd, struct text *text);
int read_file(const char *path, struct text *text);
int write_file(const char *path, const void *bytes, size_t len);

/*
 * Returns a descriptor that writes to @path from its start; or, if our own stdout or stderr is that
 * file, one that goes on where they are. "-" is stdout.
 */
int open_output(const char *path);

/* As mkdir -p and rm -rf. */
int make_folders(const char *path, unsigned int mode);
int remove_tree(const char *path);

/* Close *@fd unless it is negative, and make it so. */
void close_fd(int *fd);

#endif
