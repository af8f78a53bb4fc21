/* SPDX-License-Identifier: MIT */
/*
 * The place in a watched module that asks for memory, whatever the kernel does below it. Its name
 * is the same in every boot: "demo:get_buffer+0x1c,demo_probe+0x42" is a call in get_buffer(), when
 * that was called from demo_probe().
 */
#ifndef HVSAN_MONITOR_HEAP_SITE_H
#define HVSAN_MONITOR_HEAP_SITE_H

#include "monitor/heap/tracks.h"
#include "monitor/watch.h"

struct site {
	char module[HVSAN_NAME_SIZE];
	char name[SITE_NAME_SIZE];
	uint32_t depth; /* how many of the stack's frames lie below the module's */
};

/* False unless @stack passes through a watched module. */
bool site_find(struct site *site, const struct symbols *symbols, const struct watch_list *watches,
	       struct saved_stack stack);

/* Whether @name, or its start, could be a site's. */
bool site_name_is_valid(const char *name);
/* Whether @name is @start, or that with offsets and callers added. */
bool site_name_starts_with(const char *name, const char *start);

#endif
