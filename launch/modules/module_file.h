/* SPDX-License-Identifier: MIT */
/* One kernel module, read from its file and decompressed. */
#ifndef HVSAN_LAUNCH_MODULES_MODULE_FILE_H
#define HVSAN_LAUNCH_MODULES_MODULE_FILE_H

#include "util/error.h"
#include "util/file.h"
#include "util/string_list.h"

#define MODULE_NAME_SIZE 64

struct module_file {
	char path[PATH_MAX];		 /* absolute */
	char name[MODULE_NAME_SIZE];	 /* with '_' for '-' */
	char release[128];		 /* of the kernel that it was built for */
	struct string_list depends;	 /* names */
	struct string_list soft_depends; /* names or aliases that are best loaded before it */
	struct string_list firmware;	 /* paths below /lib/firmware, or globs */
	uint16_t machine;		 /* ELF's number for the architecture */
	bool has_symbols;
	struct text image;
};

/* @path is a .ko, which may be compressed with xz, zstd or gzip, of up to @limit bytes unpacked. */
int module_file_read(struct module_file *module, const char *path, uint64_t limit,
		     struct error *err);
void module_file_free(struct module_file *module);

/* The name that the kernel uses, from a name or from the path of a file. */
char *module_name(char name[MODULE_NAME_SIZE], const char *name_or_path);

#endif
