/* SPDX-License-Identifier: MIT */
/* A whole file, mapped read-only. */
#ifndef HVSAN_UTIL_MAPPING_H
#define HVSAN_UTIL_MAPPING_H

#include <string.h>

#include "util/error.h"

struct span {
	const uint8_t *data;
	size_t size;
};

/* The @size bytes at @offset in @span, or NULL unless they all lie within it. */
static inline const void *span_at(struct span span, uint64_t offset, uint64_t size)
{
	if (!span.data || offset > span.size || size > span.size - offset)
		return NULL;
	return span.data + offset;
}

/* The little-endian number of @width bytes at @offset in @span, or 0 unless it lies within it. */
static inline uint64_t span_number(struct span span, uint64_t offset, size_t width)
{
	const void *bytes = span_at(span, offset, width);
	uint64_t value = 0;

	if (bytes)
		memcpy(&value, bytes, width);
	return value;
}

/* Refuses anything but a regular file with something in it, and never blocks on a FIFO. */
int map_file(struct span *file, const char *path, struct error *err);
/* Does nothing to a zeroed span, and leaves one. */
void unmap_file(struct span *file);

#endif
