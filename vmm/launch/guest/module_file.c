// SPDX-License-Identifier: MIT
#include "vmm/launch/guest/module_file.h"

#include <archive.h>
#include <errno.h>
#include <gelf.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "util/mapping.h"

#define MAX_MODULE_SIZE (2 * GIB)

char *module_name(char name[MODULE_NAME_SIZE], const char *name_or_path)
{
	const char *file = path_name(name_or_path);

	snprintf(name, MODULE_NAME_SIZE, "%.*s", (int)strcspn(file, "."), file);
	for (char *dash = name; (dash = strchr(dash, '-'));)
		*dash = '_';
	return name;
}

static int decompress(struct span file, struct text *image)
{
	struct archive *archive = archive_read_new();
	struct archive_entry *entry;
	char buffer[64 * KIB];
	ssize_t n = -1;

	if (!archive)
		return -ENOMEM;
	archive_read_support_filter_xz(archive);
	archive_read_support_filter_zstd(archive);
	archive_read_support_filter_gzip(archive);
	archive_read_support_format_raw(archive);
	if (!archive_read_open_memory(archive, file.data, file.size) &&
	    !archive_read_next_header(archive, &entry))
		while ((n = archive_read_data(archive, buffer, sizeof(buffer))) > 0 &&
		       image->len < MAX_MODULE_SIZE)
			text_append(image, buffer, n);
	archive_read_free(archive);
	return n || image->failed ? -ENOEXEC : 0;
}

/* "pre: a b post: c" */
static void parse_softdep(struct module_file *module, const char *value)
{
	struct string_list words = { 0 };
	bool before = false;

	string_list_split(&words, value, " \t");
	for (size_t i = 0; i < words.count; i++) {
		if (ends_with(words.items[i], ":"))
			before = !strcmp(words.items[i], "pre:");
		else if (before)
			string_list_add(&module->soft_depends, words.items[i]);
	}
	string_list_free(&words);
}

static void parse_field(struct module_file *module, const char *field)
{
	const char *value = strchr(field, '=');

	if (!value++)
		return;
	if (starts_with(field, "name="))
		module_name(module->name, value);
	else if (starts_with(field, "vermagic="))
		snprintf(module->release, sizeof(module->release), "%.*s", (int)strcspn(value, " "),
			 value);
	else if (starts_with(field, "depends="))
		string_list_split(&module->depends, value, ",");
	else if (starts_with(field, "softdep="))
		parse_softdep(module, value);
}

static Elf_Data *find_modinfo(Elf *elf)
{
	size_t names;

	if (!elf || elf_getshdrstrndx(elf, &names))
		return NULL;
	for (Elf_Scn *section = NULL; (section = elf_nextscn(elf, section));) {
		GElf_Shdr header;
		const char *name = gelf_getshdr(section, &header)
					   ? elf_strptr(elf, names, header.sh_name)
					   : NULL;

		if (name && !strcmp(name, ".modinfo"))
			return elf_rawdata(section, NULL);
	}
	return NULL;
}

static int parse_modinfo(struct module_file *module)
{
	struct string_list fields = { 0 };
	struct text modinfo = { 0 };
	Elf_Data *data;
	Elf *elf;

	elf_version(EV_CURRENT);
	elf = elf_memory(module->image.data, module->image.len);
	data = find_modinfo(elf);
	if (data && data->d_buf)
		text_append(&modinfo, data->d_buf, data->d_size);
	elf_end(elf);

	string_list_unpack(&fields, &modinfo);
	for (size_t i = 0; i < fields.count; i++)
		parse_field(module, fields.items[i]);
	string_list_free(&fields);
	text_free(&modinfo);
	return module->release[0] ? 0 : -ENOEXEC;
}

int module_file_read(struct module_file *module, const char *path, struct error *err)
{
	struct span file = { 0 };
	int ret;

	*module = (struct module_file){ 0 };
	if (!realpath(path, module->path))
		return fail_errno(err, "cannot read the module %s", path);
	ret = map_file(&file, path, err);
	if (ret)
		return ret;
	module_name(module->name, path);
	ret = decompress(file, &module->image) ?: parse_modinfo(module);
	unmap_file(&file);
	if (!ret)
		return 0;
	module_file_free(module);
	return fail(
		err, ret,
		"%s is not a kernel module, or is cut short; give a .ko file, or the folder to build it from",
		path);
}

void module_file_free(struct module_file *module)
{
	string_list_free(&module->depends);
	string_list_free(&module->soft_depends);
	text_free(&module->image);
}
