/* SPDX-License-Identifier: MIT */
/* The files that may hold debug info. None is opened until a source line is wanted from it. */
#ifndef HVSAN_MONITOR_SYMBOLS_SOURCE_DEBUG_FILES_H
#define HVSAN_MONITOR_SYMBOLS_SOURCE_DEBUG_FILES_H

#include "monitor/report/finding.h"
#include "monitor/symbols/tables.h"

struct debug_files;

/* A place in the guest's code, in terms that hold for its file too. */
struct code_place {
	const char *module;	 /* NULL in the kernel proper */
	const uint8_t *build_id; /* all zero if unknown */
	const struct code_tables *tables;
	const struct symbol_entry *symbol;
	uint64_t offset;
};

/* @paths must outlive the result, which is NULL if memory ran out. */
struct debug_files *debug_files_create(const char *const *paths, size_t count);
void debug_files_destroy(struct debug_files *files);

/* Set @frame's file and line, if a file has them. */
void debug_files_locate(struct debug_files *files, const struct code_place *place,
			struct frame *frame);

#endif
