// SPDX-License-Identifier: MIT
#include "tests/e2e/patch_all/loader.h"

#include <elf.h>
#include <errno.h>
#include <stdlib.h>

#include "util/macros.h"

#define KERNEL_FUNCTION (LOADED_AT - MIB)

static void *bytes_at(const struct loaded *loaded, gva_t address, uint64_t len)
{
	uint64_t offset = address - LOADED_AT;

	return offset <= loaded->size && len <= loaded->size - offset ? loaded->bytes + offset
								      : NULL;
}

static int read_loaded(void *loaded, gva_t address, void *to, size_t len)
{
	const void *from = bytes_at(loaded, address, len);

	if (from)
		memcpy(to, from, len);
	return from ? 0 : -EFAULT;
}

static int write_loaded(void *loaded, gva_t address, const void *from, size_t len)
{
	void *to = bytes_at(loaded, address, len);

	if (to)
		memcpy(to, from, len);
	return to ? 0 : -EFAULT;
}

static void set_field(struct loaded *loaded, gva_t at, uint64_t value, unsigned int low,
		      unsigned int width)
{
	uint32_t word, mask = (uint32_t)((BIT(width) - 1) << low);

	if (read_loaded(loaded, at, &word, sizeof(word)))
		return;
	word = (word & ~mask) | ((uint32_t)value << low & mask);
	write_loaded(loaded, at, &word, sizeof(word));
}

/* Only what makes an instruction point somewhere. The two architectures' numbers do not clash. */
static void relocate(struct loaded *loaded, uint32_t type, gva_t at, gva_t target)
{
	uint64_t distance = target - at;

	if (type == R_X86_64_PC32 || type == R_X86_64_PLT32)
		set_field(loaded, at, distance, 0, 32);
	else if (type == R_AARCH64_CALL26 || type == R_AARCH64_JUMP26)
		set_field(loaded, at, distance / 4, 0, 26);
	else if (type == R_AARCH64_CONDBR19 || type == R_AARCH64_LD_PREL_LO19 ||
		 type == R_AARCH64_ADR_PREL_LO21)
		set_field(loaded, at, distance / 4, 5, 19);
	else if (type == R_AARCH64_TSTBR14)
		set_field(loaded, at, distance / 4, 5, 14);
}

static bool section(struct loaded *loaded, const Elf64_Ehdr *header, uint64_t index, Elf64_Shdr *to)
{
	return index < header->e_shnum &&
	       !read_loaded(loaded, LOADED_AT + header->e_shoff + index * sizeof(*to), to,
			    sizeof(*to));
}

static void resolve_symbols(struct loaded *loaded, const Elf64_Ehdr *header,
			    const Elf64_Shdr *table)
{
	Elf64_Shdr home;
	Elf64_Sym symbol;

	for (uint64_t at = 0; at < table->sh_size &&
			      !read_loaded(loaded, table->sh_addr + at, &symbol, sizeof(symbol));
	     at += sizeof(symbol)) {
		if (symbol.st_shndx && section(loaded, header, symbol.st_shndx, &home))
			symbol.st_value += home.sh_addr;
		else
			symbol.st_value = KERNEL_FUNCTION;
		write_loaded(loaded, table->sh_addr + at, &symbol, sizeof(symbol));
	}
}

static void relocate_code(struct loaded *loaded, const Elf64_Ehdr *header, const Elf64_Shdr *table)
{
	Elf64_Shdr code, symbols;
	Elf64_Rela entry;
	Elf64_Sym symbol;

	if (!section(loaded, header, table->sh_info, &code) || !(code.sh_flags & SHF_EXECINSTR) ||
	    !section(loaded, header, table->sh_link, &symbols))
		return;
	for (uint64_t at = 0; at < table->sh_size &&
			      !read_loaded(loaded, table->sh_addr + at, &entry, sizeof(entry));
	     at += sizeof(entry)) {
		if (!read_loaded(loaded,
				 symbols.sh_addr + ELF64_R_SYM(entry.r_info) * sizeof(symbol),
				 &symbol, sizeof(symbol)))
			relocate(loaded, ELF64_R_TYPE(entry.r_info), code.sh_addr + entry.r_offset,
				 symbol.st_value + (uint64_t)entry.r_addend);
	}
}

bool load_module(struct loaded *loaded, const void *file, size_t size, struct patch_source *source)
{
	Elf64_Ehdr header;
	Elf64_Shdr each;

	*loaded = (struct loaded){ malloc(size + 1), size,
				   LOADED_AT + ALIGN_UP(size, GUEST_PAGE_SIZE) };
	if (!loaded->bytes)
		return false;
	memcpy(loaded->bytes, file, size);
	if (read_loaded(loaded, LOADED_AT, &header, sizeof(header)))
		return false;
	*source = (struct patch_source){
		.memory = { loaded, read_loaded, write_loaded },
		.header = LOADED_AT,
		.sections = LOADED_AT + header.e_shoff,
		.probes = BIT(PROBE_BLOCK) | BIT(PROBE_BOUNDS),
	};
	/* Each section stays where the file has it. One with no contents there gets no memory. */
	for (unsigned int i = 0; section(loaded, &header, i, &each); i++) {
		each.sh_addr =
			each.sh_type == SHT_NOBITS ? KERNEL_FUNCTION : LOADED_AT + each.sh_offset;
		write_loaded(loaded, source->sections + i * sizeof(each), &each, sizeof(each));
	}
	for (unsigned int i = 0; section(loaded, &header, i, &each); i++) {
		if (each.sh_type == SHT_SYMTAB)
			resolve_symbols(loaded, &header, &each);
	}
	for (unsigned int i = 0; section(loaded, &header, i, &each); i++) {
		if (each.sh_type == SHT_RELA)
			relocate_code(loaded, &header, &each);
	}
	return true;
}

static int apply(struct loaded *loaded, const struct patch_source *source, struct patch *patch,
		 struct twin **twin, struct error *err)
{
	const struct patch_room room = {
		loaded->twin, loaded->twin + patch_twin_size(patch), LOADED_BOUNDS,
		.agent = { .probe = loaded->twin, .check = loaded->twin, .gate = loaded->twin }
	};
	size_t size = room.tallies - LOADED_AT + patch_tallies_size(patch);
	uint8_t *bytes = realloc(loaded->bytes, size);

	if (!bytes)
		return fail(err, -ENOMEM, "out of memory");
	loaded->bytes = bytes;
	loaded->size = size;
	return patch_write_twin(patch, &source->memory, room, twin, err)
		       ?: patch_write_doors(patch, &source->memory, *twin, err);
}

int patch_loaded(struct loaded *loaded, const struct patch_source *source,
		 struct patch_counts *counts, struct twin **twin, struct error *err)
{
	struct patch *patch;
	int ret = patch_begin(&patch, source, err);

	*twin = NULL;
	if (ret)
		return ret;
	do
		ret = patch_plan(patch, err);
	while (ret > 0);
	ret = ret ?: apply(loaded, source, patch, twin, err);
	*counts = *patch_counts(patch);
	patch_destroy(patch);
	return ret;
}
