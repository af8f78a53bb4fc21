// SPDX-License-Identifier: MIT
/* The .symtab of an unstripped vmlinux, filtered and ordered as kallsyms would have it. */
#include <errno.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "monitor/symbols/image/elf_view.h"
#include "monitor/symbols/image/symbol_list.h"

static const char *const noise[] = { ".L*", "$*", "__crc_*", "__kstrtab*", "__kcfi_typeid_*" };
static const char *const boundaries[] = { "__start_*", "__stop_*", "__end_*", "__*_start",
					  "__*_end" };

static bool matches(const char *name, const char *const *patterns, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		if (name[0] == patterns[i][0] && !fnmatch(patterns[i], name, 0))
			return true;
	}
	return false;
}

static bool is_wanted(const Elf64_Sym *symbol, const char *name)
{
	return name[0] && symbol->st_shndx != SHN_UNDEF && symbol->st_shndx < SHN_LORESERVE &&
	       ELF64_ST_TYPE(symbol->st_info) != STT_SECTION &&
	       !matches(name, noise, ARRAY_SIZE(noise));
}

/*
 * Of aliases the kernel prints a strong one, that marks no boundary, with the fewest underscores.
 */
static uint64_t alias_rank(const Elf64_Sym *symbol, const char *name)
{
	return (ELF64_ST_BIND(symbol->st_info) == STB_WEAK ? BIT(33) : 0) +
	       (matches(name, boundaries, ARRAY_SIZE(boundaries)) ? BIT(32) : 0) +
	       strspn(name, "_");
}

static int compare_symbols(const void *left, const void *right, void *strings)
{
	const Elf64_Sym *a = left, *b = right;
	const char *a_name = elf_view_string(*(struct span *)strings, a->st_name);
	const char *b_name = elf_view_string(*(struct span *)strings, b->st_name);

	if (a->st_value != b->st_value)
		return compare_u64(a->st_value, b->st_value);
	return compare_u64(alias_rank(a, a_name), alias_rank(b, b_name)) ?: strcmp(a_name, b_name);
}

/* Returns how many symbols it put into @wanted: none, unless the table is a whole kernel's. */
static size_t select_symbols(struct span table, struct span strings, Elf64_Sym *wanted)
{
	bool has_stext = false;
	size_t count = 0;

	for (size_t i = 0; i < table.size / sizeof(*wanted); i++) {
		const char *name;

		memcpy(&wanted[count], table.data + i * sizeof(*wanted), sizeof(*wanted));
		name = elf_view_string(strings, wanted[count].st_name);
		if (strnlen(name, MAX_SYMBOL_NAME) == MAX_SYMBOL_NAME)
			continue;
		has_stext |= !strcmp(name, "_stext");
		count += is_wanted(&wanted[count], name);
	}
	return has_stext ? count : 0;
}

static int fill_list(struct symbol_list *list, Elf64_Sym *wanted, size_t count, struct span strings)
{
	list->symbols = calloc(count, sizeof(*list->symbols));
	text_append(&list->strings, strings.data, strings.size);
	if (!list->symbols || list->strings.failed)
		return -ENOMEM;
	qsort_r(wanted, count, sizeof(*wanted), compare_symbols, &strings);
	for (size_t i = 0; i < count; i++) {
		list->symbols[i] = (struct symbol_entry){
			.address = wanted[i].st_value,
			.name = wanted[i].st_name,
			.is_global = ELF64_ST_BIND(wanted[i].st_info) != STB_LOCAL,
		};
	}
	list->count = count;
	return 0;
}

int read_symtab(struct span elf, struct symbol_list *list)
{
	const Elf64_Shdr *section = elf_view_find(elf, ".symtab");
	struct span table = elf_view_contents(elf, section);
	struct span strings;
	Elf64_Sym *wanted;
	size_t count;
	int ret;

	if (!table.size || table.size / sizeof(*wanted) > MAX_KERNEL_SYMBOLS)
		return -ENOENT;
	strings = elf_view_contents(elf, elf_view_section(elf, section->sh_link));
	if (strings.size > MAX_KERNEL_STRINGS)
		return -ENOENT;
	wanted = malloc(table.size);
	if (!wanted)
		return -ENOMEM;
	count = select_symbols(table, strings, wanted);
	ret = count ? fill_list(list, wanted, count, strings) : -ENOENT;
	free(wanted);
	return ret;
}
