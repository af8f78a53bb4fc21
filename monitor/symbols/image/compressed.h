/* SPDX-License-Identifier: MIT */
/* The compression formats of kernels and modules. Bytes in none of them are read as they are. */
#ifndef HVSAN_MONITOR_SYMBOLS_IMAGE_COMPRESSED_H
#define HVSAN_MONITOR_SYMBOLS_IMAGE_COMPRESSED_H

#include <archive.h>
#include <stdbool.h>

#include "util/mapping.h"

/* Set the new @archive up so that archive_read_data() gives what @packed holds. */
bool compressed_open(struct archive *archive, struct span packed);

/* A descriptor of a nameless file with the contents of @path, or -1 if that is over @limit. */
int compressed_to_memfd(const char *path, uint64_t limit);

#endif
