// SPDX-License-Identifier: MIT
/* Just enough of the kernel's module loader to put a real module's tables into guest memory. */
#include <archive.h>
#include <stdio.h>
#include <stdlib.h>

#include "monitor/symbols/image/elf_view.h"
#include "tests/unit/symbols/fixture.h"

#define MAX_MODULE_SIZE (16 * MIB)

static struct span read_module(const char *path)
{
	struct archive *in = archive_read_new();
	uint8_t *bytes = malloc(MAX_MODULE_SIZE);
	struct archive_entry *entry;
	la_ssize_t size;

	archive_read_support_filter_xz(in);
	archive_read_support_format_raw(in);
	cr_assert(!archive_read_open_filename(in, path, MIB) &&
		  !archive_read_next_header(in, &entry));
	size = archive_read_data(in, bytes, MAX_MODULE_SIZE);
	cr_assert_gt(size, 0);
	archive_read_free(in);
	return (struct span){ bytes, (size_t)size };
}

static Elf64_Sym *symbol_table(struct span elf)
{
	return (Elf64_Sym *)elf_view_contents(elf, elf_view_find(elf, ".symtab")).data;
}

static gva_t lay_out(struct span elf, gva_t address)
{
	Elf64_Sym *symbols = symbol_table(elf);
	Elf64_Shdr *section;

	for (size_t i = 1; (section = (Elf64_Shdr *)elf_view_section(elf, i)); i++) {
		if (section->sh_type == SHT_SYMTAB || section->sh_type == SHT_STRTAB)
			section->sh_flags |= SHF_ALLOC;
		if (!(section->sh_flags & SHF_ALLOC))
			continue;
		section->sh_addr = ALIGN_UP(address, 64);
		address = section->sh_addr + section->sh_size;
	}
	for (size_t i = 0; i < elf_view_find(elf, ".symtab")->sh_size / sizeof(*symbols); i++) {
		const Elf64_Shdr *home = elf_view_section(elf, symbols[i].st_shndx);

		symbols[i].st_value += home ? home->sh_addr : 0;
	}
	return address;
}

/* Branches and table entries are all relative, and nothing else matters here. */
static void relocate(struct span elf, const Elf64_Shdr *relocations)
{
	const Elf64_Rela *rela = (const Elf64_Rela *)elf_view_contents(elf, relocations).data;
	const Elf64_Shdr *target = elf_view_section(elf, relocations->sh_info);
	const Elf64_Sym *symbols = symbol_table(elf);

	for (size_t left = relocations->sh_size / sizeof(*rela); left; left--, rela++) {
		uint64_t type = ELF64_R_TYPE(rela->r_info);
		uint32_t value =
			(uint32_t)(symbols[ELF64_R_SYM(rela->r_info)].st_value +
				   (uint64_t)rela->r_addend - target->sh_addr - rela->r_offset);

		if (type == R_X86_64_PC32 || type == R_X86_64_PLT32)
			memcpy((uint8_t *)elf.data + target->sh_offset + rela->r_offset, &value, 4);
	}
}

static struct hvsan_range range_of(struct span elf, const char *name)
{
	const Elf64_Shdr *section = elf_view_find(elf, name);

	return section ? (struct hvsan_range){ section->sh_addr, section->sh_size }
		       : (struct hvsan_range){ 0 };
}

struct hvsan_module link_module(struct fixture *f, const char *path, gva_t base)
{
	struct span elf = read_module(path);
	gva_t end = lay_out(elf, base);
	struct hvsan_module module = {
		.memory = { { base, end - base } },
		.symtab = range_of(elf, ".symtab"),
		.strtab = range_of(elf, ".strtab").start,
		.orc_ips = range_of(elf, ".orc_unwind_ip"),
		.orc_entries = range_of(elf, ".orc_unwind"),
		.fixups = range_of(elf, "__ex_table"),
	};
	const Elf64_Shdr *section;

	for (size_t i = 1; (section = elf_view_section(elf, i)); i++) {
		if (section->sh_type == SHT_RELA)
			relocate(elf, section);
	}
	for (size_t i = 1; (section = elf_view_section(elf, i)); i++) {
		if (section->sh_flags & SHF_ALLOC)
			place(f, section->sh_addr, elf_view_contents(elf, section));
	}
	snprintf(module.name, sizeof(module.name), "%.*s", (int)strcspn(path_name(path), "."),
		 path_name(path));
	free((void *)elf.data);
	return module;
}

struct hvsan_module link_stock_module(struct fixture *f, const char *name, gva_t base)
{
	char pattern[PATH_MAX], path[PATH_MAX];

	path_printf(pattern, "/lib/modules/%s/kernel/%s.ko*", f->image.release, name);
	return link_module(f, find_file(path, pattern), base);
}

int announce(struct fixture *f, const struct hvsan_module *module)
{
	return symbols_load_module(f->symbols, &f->guest.ram, &f->guest.cpu, module);
}

gva_t module_address(const struct fixture *f, const struct hvsan_module *module, const char *name)
{
	for (uint64_t at = 0; at < module->symtab.size; at += sizeof(Elf64_Sym)) {
		uint32_t st_name = (uint32_t)guest_peek(&f->guest, module->symtab.start + at);
		char found[64] = "";

		gva_read(&f->guest.ram, &f->guest.cpu, module->strtab + st_name, found,
			 strlen(name) + 1);
		if (!strcmp(found, name))
			return guest_peek(&f->guest, module->symtab.start + at +
							     offsetof(Elf64_Sym, st_value));
	}
	cr_assert_fail("%s has no symbol %s", module->name, name);
	return 0;
}
