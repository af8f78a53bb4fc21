// SPDX-License-Identifier: MIT
#include "monitor/symbols/image/compressed.h"

#include <sys/mman.h>

#include "util/file.h"

bool compressed_open(struct archive *archive, struct span packed)
{
	/* Not "all", which would run outside programs for the rest. */
	static int (*const formats[])(struct archive *) = {
		archive_read_support_filter_gzip, archive_read_support_filter_bzip2,
		archive_read_support_filter_lzma, archive_read_support_filter_xz,
		archive_read_support_filter_lz4,  archive_read_support_filter_zstd,
		archive_read_support_format_raw,
	};
	struct archive_entry *entry;

	for (size_t i = 0; i < ARRAY_SIZE(formats); i++)
		formats[i](archive);
	return !archive_read_open_memory(archive, packed.data, packed.size) &&
	       !archive_read_next_header(archive, &entry);
}

static bool copy_out(struct archive *archive, int fd, uint64_t limit)
{
	const void *block;
	la_int64_t offset;
	size_t size;
	int ret;

	while (!(ret = archive_read_data_block(archive, &block, &size, &offset))) {
		if ((uint64_t)offset + size > limit || write_all(fd, block, size))
			return false;
	}
	return ret == ARCHIVE_EOF;
}

int compressed_to_memfd(const char *path, uint64_t limit)
{
	struct archive *archive = archive_read_new();
	int fd = memfd_create(path_name(path), MFD_CLOEXEC);
	struct span file = { 0 };
	struct error ignored;

	if (!archive || map_file(&file, path, &ignored) || !compressed_open(archive, file) ||
	    !copy_out(archive, fd, limit))
		close_fd(&fd);
	archive_read_free(archive);
	unmap_file(&file);
	return fd;
}
