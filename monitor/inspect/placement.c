// SPDX-License-Identifier: MIT
/* Where the kernel's and the modules' files lie in the guest, which their symbols give away. */
#include <fcntl.h>
#include <gelf.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "monitor/inspect/inspector.h"
#include "monitor/symbols/module.h"
#include "util/escape.h"

#define KERNEL_LANDMARK "_stext"

struct elf_file {
	int fd;
	Elf *elf;
	Elf_Data *symbols; /* NULL if there are none */
	size_t strings;
};

static void open_elf(struct elf_file *file, const char *path)
{
	Elf_Scn *section = NULL;
	GElf_Shdr header;

	elf_version(EV_CURRENT);
	*file = (struct elf_file){ .fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK) };
	file->elf = elf_begin(file->fd, ELF_C_READ, NULL);
	while ((section = elf_nextscn(file->elf, section))) {
		if (gelf_getshdr(section, &header) && header.sh_type == SHT_SYMTAB) {
			file->symbols = elf_getdata(section, NULL);
			file->strings = header.sh_link;
		}
	}
}

static void close_elf(struct elf_file *file)
{
	elf_end(file->elf);
	if (file->fd >= 0)
		close(file->fd);
}

/* NULL past the last one. */
static const char *get_symbol(const struct elf_file *file, int index, GElf_Sym *symbol)
{
	if (!gelf_getsym(file->symbols, index, symbol))
		return NULL;
	return elf_strptr(file->elf, file->strings, symbol->st_name) ?: "";
}

uint64_t inspect_kernel_offset(const struct inspector *inspector, const char *path)
{
	gva_t actual = symbols_address(inspector->describer->symbols, KERNEL_LANDMARK);
	struct elf_file file;
	const char *name;
	GElf_Sym symbol;
	int index = 0;

	open_elf(&file, path);
	do
		name = get_symbol(&file, index++, &symbol);
	while (name && strcmp(name, KERNEL_LANDMARK) != 0);
	close_elf(&file);
	return name && actual ? actual - symbol.st_value : 0;
}

/* 0 unless exactly one symbol has that name. */
static gva_t address_in_guest(const struct code_tables *tables, const char *name)
{
	gva_t address = 0;

	for (size_t i = 0; i < tables->nr_symbols; i++) {
		if (strcmp(tables_name(tables, &tables->symbols[i]), name) != 0)
			continue;
		if (address)
			return 0;
		address = tables->symbols[i].address;
	}
	return address;
}

/* gdb wants an address for every section that is loaded. One with no symbol gets 0. */
static void list_sections(struct text *out, const struct elf_file *file,
			  const struct code_tables *tables)
{
	size_t count = 0;
	gva_t *starts = elf_getshdrnum(file->elf, &count) ? NULL : calloc(count, sizeof(*starts));
	const char *name;
	GElf_Shdr header;
	GElf_Sym symbol;

	for (int i = 0; starts && (name = get_symbol(file, i, &symbol)); i++) {
		gva_t address;

		if (!symbol.st_shndx || symbol.st_shndx >= count || starts[symbol.st_shndx])
			continue;
		address = address_in_guest(tables, name);
		if (address)
			starts[symbol.st_shndx] = address - symbol.st_value;
	}
	for (size_t i = 1; starts && i < count; i++)
		if (gelf_getshdr(elf_getscn(file->elf, i), &header) &&
		    (header.sh_flags & SHF_ALLOC))
			text_printf(out, "<section address=\"0x%" PRIx64 "\"/>", starts[i]);
	free(starts);
}

static void list_module(struct text *out, const struct guest_module *module, const char *path)
{
	struct elf_file file;

	open_elf(&file, path);
	if (file.symbols) {
		text_printf(out, "<library name=\"");
		text_escape_xml(out, path);
		text_printf(out, "\">");
		list_sections(out, &file, &module->tables);
		text_printf(out, "</library>");
	}
	close_elf(&file);
}

void inspect_libraries(const struct inspector *inspector, struct text *out)
{
	const struct modules *modules = symbols_modules(inspector->describer->symbols);
	const struct guest_module *module;

	text_printf(out, "<library-list>");
	TAILQ_FOREACH(module, &modules->loaded, by_state)
	{
		const char *path = debug_files_find_module(inspector->debug_files, module->name,
							   module->build_id);

		if (path)
			list_module(out, module, path);
	}
	text_printf(out, "</library-list>");
}
