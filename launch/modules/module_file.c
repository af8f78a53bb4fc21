// SPDX-License-Identifier: MIT
#include "launch/modules/module_file.h"

#include <errno.h>
#include <gelf.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "monitor/symbols/image/compressed.h"

struct reader {
	struct module_file *module;
	uint64_t limit;
};

char *module_name(char name[MODULE_NAME_SIZE], const char *name_or_path)
{
	const char *file = path_name(name_or_path);

	snprintf(name, MODULE_NAME_SIZE, "%.*s", (int)strcspn(file, "."), file);
	for (char *dash = name; (dash = strchr(dash, '-'));)
		*dash = '_';
	return name;
}

static int take_piece(void *context, struct span piece, struct error *err)
{
	const struct reader *reader = context;
	struct text *image = &reader->module->image;
	uint64_t size = image->len + piece.size;

	if (!image->len) {
		if (piece.size < sizeof(Elf64_Ehdr) || memcmp(piece.data, ELFMAG, SELFMAG) != 0)
			return fail(err, -ENOEXEC,
				    "it is no ELF file, plain or in xz, zstd or gzip");
		size = max_u64(size, span_number(piece, offsetof(Elf64_Ehdr, e_shoff), 8));
	}
	if (size > reader->limit)
		return -EFBIG;
	text_append(image, (const char *)piece.data, piece.size);
	return image->failed ? fail(err, -ENOMEM, "out of memory") : 0;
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
	else if (starts_with(field, "firmware="))
		string_list_add(&module->firmware, value);
}

static Elf_Data *find_section(Elf *elf, const char *wanted)
{
	size_t names;

	if (!elf || elf_getshdrstrndx(elf, &names))
		return NULL;
	for (Elf_Scn *section = NULL; (section = elf_nextscn(elf, section));) {
		GElf_Shdr header;
		const char *name = gelf_getshdr(section, &header)
					   ? elf_strptr(elf, names, header.sh_name)
					   : NULL;

		if (name && !strcmp(name, wanted))
			return elf_rawdata(section, NULL);
	}
	return NULL;
}

static void parse_modinfo(struct module_file *module, const Elf_Data *data)
{
	struct string_list fields = { 0 };
	struct text modinfo = { 0 };

	if (data && data->d_buf)
		text_append(&modinfo, data->d_buf, data->d_size);
	string_list_unpack(&fields, &modinfo);
	for (size_t i = 0; i < fields.count; i++)
		parse_field(module, fields.items[i]);
	string_list_free(&fields);
	text_free(&modinfo);
}

static int parse_elf(struct module_file *module, struct error *err)
{
	GElf_Ehdr header = { 0 };
	Elf *elf;

	elf_version(EV_CURRENT);
	elf = elf_memory(module->image.data, module->image.len);
	gelf_getehdr(elf, &header);
	module->machine = header.e_machine;
	module->has_symbols = find_section(elf, ".symtab");
	parse_modinfo(module, find_section(elf, ".modinfo"));
	elf_end(elf);
	return module->release[0] ? 0 : fail(err, -ENOEXEC, "it is cut short, or has no vermagic");
}

static int blame(int ret, const char *path, uint64_t limit, struct error *err)
{
	if (ret == -EFBIG)
		return fail(
			err, ret,
			"%s unpacks to more than the %ju MiB that fit the guest; raise --memory, or shrink it: strip --strip-debug",
			path, (uintmax_t)(limit / MIB));
	if (ret == -ENOEXEC)
		return fail(
			err, ret,
			"%s is not a kernel module: %s; give a whole .ko file, or the folder to build it from",
			path, err->text);
	return ret;
}

int module_file_read(struct module_file *module, const char *path, uint64_t limit,
		     struct error *err)
{
	struct reader reader = { module, limit };
	struct span file = { 0 };
	int ret;

	*module = (struct module_file){ 0 };
	if (!realpath(path, module->path))
		return fail_errno(err, "cannot read the module %s", path);
	ret = map_file(&file, path, err);
	if (ret)
		return ret;
	module_name(module->name, path);
	ret = compressed_read(file, take_piece, &reader, err) ?: parse_elf(module, err);
	unmap_file(&file);
	if (ret)
		module_file_free(module);
	return blame(ret, path, limit, err);
}

void module_file_free(struct module_file *module)
{
	string_list_free(&module->depends);
	string_list_free(&module->soft_depends);
	string_list_free(&module->firmware);
	text_free(&module->image);
}
