// SPDX-License-Identifier: MIT
#include "util/mapping.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

static int map_fd(struct span *file, int fd, const char *path, struct error *err)
{
	struct stat status;
	void *data;

	if (fstat(fd, &status))
		return fail_errno(err, "cannot read %s", path);
	if (!S_ISREG(status.st_mode))
		return fail(err, -EINVAL, "%s is not a regular file", path);
	if (!status.st_size)
		return fail(err, -EINVAL, "%s is empty", path);
	data = mmap(NULL, (size_t)status.st_size, PROT_READ, MAP_PRIVATE, fd, 0);
	if (data == MAP_FAILED)
		return fail_errno(err, "cannot map %s", path);
	*file = (struct span){ data, (size_t)status.st_size };
	return 0;
}

int map_file(struct span *file, const char *path, struct error *err)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
	int ret;

	*file = (struct span){ 0 };
	if (fd < 0)
		return fail_errno(err, "cannot open %s", path);
	ret = map_fd(file, fd, path, err);
	close(fd);
	return ret;
}

void unmap_file(struct span *file)
{
	if (file->data)
		munmap((void *)file->data, file->size);
	*file = (struct span){ 0 };
}
