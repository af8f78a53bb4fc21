// SPDX-License-Identifier: MIT
#include "launch/debug/symbol_file.h"

#include <elf.h>
#include <errno.h>
#include <string.h>

#include "monitor/symbols/image/index.h"
#include "monitor/symbols/kernel_image.h"
#include "util/file.h"

enum section {
	NO_SECTION,
	TEXT,
	DATA,
	SYMBOLS,
	STRINGS,
	NR_SECTIONS
};

/* The symbols and then the strings follow. */
struct headers {
	Elf64_Ehdr file;
	Elf64_Shdr sections[NR_SECTIONS];
};

static uint32_t add_string(struct text *strings, const char *string)
{
	size_t offset = strings->len;

	text_append(strings, string, strlen(string) + 1);
	return offset;
}

static gva_t address_of(const struct kernel_index *index, const char *name)
{
	const struct symbol_entry *symbol = index_find(index, name);

	return symbol ? symbol->address : 0;
}

static void add_symbols(struct text *file, struct text *strings, const struct code_tables *tables,
			const Elf64_Shdr *text)
{
	text_append(file, &(Elf64_Sym){ 0 }, sizeof(Elf64_Sym));
	for (size_t i = 0; i < tables->nr_symbols; i++) {
		const struct symbol_entry *from = &tables->symbols[i];
		Elf64_Sym symbol = {
			.st_info = ELF64_ST_INFO(STB_GLOBAL, from->is_code ? STT_FUNC : STT_OBJECT),
			.st_shndx = from->address - text->sh_addr < text->sh_size ? TEXT : DATA,
			.st_value = from->address,
			.st_size = from->size,
		};

		/* Per-CPU variables are offsets, and not addresses. */
		if (from->address < text->sh_addr)
			continue;
		symbol.st_name = add_string(strings, tables_name(tables, from));
		text_append(file, &symbol, sizeof(symbol));
	}
}

static void build(struct text *file, const struct kernel_index *index, uint16_t machine)
{
	static const char *const names[NR_SECTIONS] = { "", ".text", ".data", ".symtab",
							".strtab" };
	const struct code_tables *tables = &index->tables;
	gva_t start = address_of(index, "_stext"), middle = address_of(index, "_etext");
	gva_t end = tables->symbols[tables->nr_symbols - 1].address + 1;
	struct text strings = { 0 };
	struct headers headers = {
		.file = {
			.e_ident = { ELFMAG0, ELFMAG1, ELFMAG2, ELFMAG3, ELFCLASS64, ELFDATA2LSB,
				     EV_CURRENT },
			.e_type = ET_EXEC,
			.e_machine = machine,
			.e_version = EV_CURRENT,
			.e_shoff = offsetof(struct headers, sections),
			.e_ehsize = sizeof(Elf64_Ehdr),
			.e_shentsize = sizeof(Elf64_Shdr),
			.e_shnum = NR_SECTIONS,
			.e_shstrndx = STRINGS,
		},
		.sections = {
			[TEXT] = { .sh_type = SHT_NOBITS, .sh_flags = SHF_ALLOC | SHF_EXECINSTR,
				   .sh_addr = start, .sh_size = middle - start },
			[DATA] = { .sh_type = SHT_NOBITS, .sh_flags = SHF_ALLOC | SHF_WRITE,
				   .sh_addr = middle, .sh_size = end - middle },
			[SYMBOLS] = { .sh_type = SHT_SYMTAB, .sh_offset = sizeof(headers),
				      .sh_link = STRINGS, .sh_info = 1,
				      .sh_entsize = sizeof(Elf64_Sym) },
			[STRINGS] = { .sh_type = SHT_STRTAB },
		},
	};

	for (size_t i = 0; i < NR_SECTIONS; i++)
		headers.sections[i].sh_name = add_string(&strings, names[i]);
	text_append(file, &headers, sizeof(headers));
	add_symbols(file, &strings, tables, &headers.sections[TEXT]);
	headers.sections[SYMBOLS].sh_size = file->len - sizeof(headers);
	headers.sections[STRINGS].sh_offset = file->len;
	headers.sections[STRINGS].sh_size = strings.len;
	text_append(file, strings.data, strings.len);
	file->failed |= strings.failed;
	if (!file->failed)
		memcpy(file->data, &headers, sizeof(headers));
	text_free(&strings);
}

int symbol_file_write(const char *path, const char *kernel_dir, const struct target *target,
		      struct error *err)
{
	struct kernel_image image = { 0 };
	struct kernel_index index;
	struct text file = { 0 };
	int ret = kernel_image_open(&image, kernel_dir, err);

	if (!ret && !index_open(&index, image.index))
		ret = fail(err, -EINVAL, "the index of kernel %s is damaged", image.release);
	if (!ret)
		build(&file, &index, target->elf_machine);
	if (!ret && file.failed)
		ret = fail(err, -ENOMEM, "out of memory");
	if (!ret && write_file(path, file.data, file.len))
		ret = fail_errno(err, "cannot write the kernel's symbols to %s", path);
	text_free(&file);
	kernel_image_close(&image);
	return ret;
}
