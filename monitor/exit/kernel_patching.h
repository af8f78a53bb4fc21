/* SPDX-License-Identifier: MIT */
/* Which of the kernel's own functions get patched: what --watch names, and modules' helpers. */
#ifndef HVSAN_MONITOR_EXIT_KERNEL_PATCHING_H
#define HVSAN_MONITOR_EXIT_KERNEL_PATCHING_H

#include "monitor/finding/queue.h"
#include "monitor/symbols/symbols.h"
#include "monitor/watch.h"
#include "patch/kernel/text.h"
#include "patch/twin.h"

struct kernel_patching {
	const struct kernel_image *image;
	const struct symbols *symbols;
	struct watch_list *watches;
	struct report_queue *queue;

	struct kernel_text text;
	bool opened, has_watches, has_imports, warned;
};

/* A module that gets checks imports this. */
void kernel_patching_import(struct kernel_patching *kernel, const char *name, gva_t address);
/* The next functions to patch, for the caller to free. False if there are none. */
bool kernel_patching_next(struct kernel_patching *kernel, bool has_probes,
			  struct text_batch *batch);
/* @twin is about to go, since the guest has been rewound. */
void kernel_patching_undo(struct kernel_patching *kernel, const struct twin *twin);
void kernel_patching_note_kprobe(struct kernel_patching *kernel, gva_t address);
/* Say that some of the kernel's code goes without the checks that it was to have. */
void kernel_patching_give_up(struct kernel_patching *kernel, const char *why);
void kernel_patching_destroy(struct kernel_patching *kernel);

#endif
