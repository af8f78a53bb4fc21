/* SPDX-License-Identifier: MIT */
/* Where the members of the kernel's structures lie. */
#ifndef HVSAN_MONITOR_INSPECT_LAYOUT_H
#define HVSAN_MONITOR_INSPECT_LAYOUT_H

struct btf;

/* The offset in bytes of @path, such as "thread.sp", in struct @type; negative if it has none. */
long layout_offset(const struct btf *btf, const char *type, const char *path);

#endif
