// SPDX-License-Identifier: MIT
#include "launch/debug/module_copy.h"

#include <elf.h>
#include <errno.h>
#include <string.h>

#include "util/file.h"

/* Returns whether any section had an address. */
static bool clear_addresses(struct text *file)
{
	bool changed = false;
	Elf64_Shdr section;
	Elf64_Ehdr header;

	if (file->len < sizeof(header))
		return false;
	memcpy(&header, file->data, sizeof(header));
	if (header.e_type != ET_REL || header.e_shoff > file->len ||
	    header.e_shnum > (file->len - header.e_shoff) / sizeof(section))
		return false;
	for (size_t i = 0; i < header.e_shnum; i++) {
		char *at = file->data + header.e_shoff + i * sizeof(section);

		memcpy(&section, at, sizeof(section));
		changed |= section.sh_addr != 0;
		section.sh_addr = 0;
		memcpy(at, &section, sizeof(section));
	}
	return changed;
}

int copy_modules_for_gdb(struct string_list *paths, const char *folder, struct error *err)
{
	struct string_list result = { 0 };
	int ret = 0;

	for (size_t i = 0; !ret && i < paths->count; i++) {
		const char *path = paths->items[i];
		char own[PATH_MAX], copy[PATH_MAX];
		struct text file = { 0 };

		if (ends_with(path, ".ko") && !read_file(path, &file) && clear_addresses(&file)) {
			path_printf(own, "%s/%zu", folder, i);
			path = path_printf(copy, "%s/%s", own, path_name(path));
			if (make_folders(own, 0700) || write_file(copy, file.data, file.len))
				ret = fail_errno(err, "--gdb: cannot write %s", copy);
		}
		string_list_add(&result, path);
		text_free(&file);
	}
	string_list_free(paths);
	*paths = result;
	return ret ?: (result.failed ? fail(err, -ENOMEM, "out of memory") : 0);
}
