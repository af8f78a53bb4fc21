/* SPDX-License-Identifier: MIT */
/* The ELF or Image in a kernel file, piece by piece: out of its wrapping, and decompressed. */
#ifndef HVSAN_MONITOR_SYMBOLS_IMAGE_STREAM_H
#define HVSAN_MONITOR_SYMBOLS_IMAGE_STREAM_H

#include "util/mapping.h"

#define STREAM_STOP 1

/* Returns 0 for more, STREAM_STOP, or -errno. The first piece starts with a checked header. */
typedef int (*stream_sink)(void *context, struct span piece, struct error *err);

/* Errors say what is wrong with @file ("it is truncated"), and leave naming it to the caller. */
int stream_kernel(struct span file, stream_sink sink, void *context, struct error *err);

/* "x86_64" or "arm64", for the first piece. */
const char *kernel_arch_of(struct span start);

/* The text that starts with the release, if @file is a whole bzImage that has one; else empty. */
struct span bzimage_version(struct span file);

#endif
