/* SPDX-License-Identifier: MIT */
/* The ELF or Image in a kernel file, piece by piece: out of its wrapping, and decompressed. */
#ifndef HVSAN_MONITOR_SYMBOLS_IMAGE_STREAM_H
#define HVSAN_MONITOR_SYMBOLS_IMAGE_STREAM_H

#include "monitor/symbols/image/compressed.h"

#define STREAM_STOP 1

/*
 * @sink returns 0 for more, STREAM_STOP, or -errno. Its first piece starts with a checked header.
 * Errors say what is wrong with @file ("it is truncated"), and leave naming it to the caller.
 */
int stream_kernel(struct span file, compressed_sink sink, void *context, struct error *err);

/* "x86_64" or "arm64", for the first piece. */
const char *kernel_arch_of(struct span start);

/* The text that starts with the release, if @file is a whole bzImage that has one; else empty. */
struct span bzimage_version(struct span file);

#endif
