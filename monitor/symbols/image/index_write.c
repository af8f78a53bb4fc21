// SPDX-License-Identifier: MIT
/* Making a kernel's index. All the searching, decoding and sorting happens here, once. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "monitor/symbols/image/elf_view.h"
#include "monitor/symbols/image/flat.h"
#include "monitor/symbols/image/index.h"
#include "monitor/symbols/image/prototypes.h"

#define MAX_TABLE_SIZE (64 * MIB)
/* Only statics that share a name with thousands of others come near this. */
#define MAX_PROBES 4096

struct draft {
	struct index_header header;
	struct symbol_list list;
	struct unwind_entry *rules;
	gva_t *fixups;
	struct name_slot *slots;
	uint32_t *parameters;
	struct text parameter_lists;
};

static bool section_holds(const Elf64_Shdr *section, gva_t address)
{
	return section && (section->sh_flags & SHF_ALLOC) &&
	       address - section->sh_addr < section->sh_size;
}

static const Elf64_Shdr *section_of(struct span elf, gva_t address)
{
	const Elf64_Shdr *section;

	for (uint64_t i = 0; (section = elf_view_section(elf, i)); i++) {
		if (section_holds(section, address))
			break;
	}
	return section;
}

static void measure_symbols(struct span elf, struct symbol_list *list)
{
	const Elf64_Shdr *section = NULL;

	for (size_t i = 0; i < list->count; i++) {
		struct symbol_entry *symbol = &list->symbols[i];

		if (!section_holds(section, symbol->address))
			section = section_of(elf, symbol->address);
		symbol->is_code = section && (section->sh_flags & SHF_EXECINSTR);
		if (!section)
			continue;
		symbol->size = min_u64(section->sh_addr + section->sh_size - symbol->address,
				       MAX_SYMBOL_SIZE);
	}
	trim_symbol_sizes(list->symbols, list->count);
}

static int read_elf_symbols(struct span elf, struct symbol_list *list)
{
	const Elf64_Shdr *rodata = elf_view_find(elf, ".rodata");
	int ret = read_symtab(elf, list);

	if (ret == -ENOENT && rodata)
		ret = read_kallsyms(elf_view_contents(elf, rodata), rodata->sh_addr, false, list);
	if (!ret)
		measure_symbols(elf, list);
	return ret;
}

/* Two entries of one name tell index_find() that it is ambiguous. A global is always entered. */
static void add_name(struct draft *draft, uint32_t number)
{
	const struct symbol_entry *symbol = &draft->list.symbols[number];
	const char *strings = text_str(&draft->list.strings);
	uint32_t hash = index_hash(strings + symbol->name);
	unsigned int namesakes = 0;

	for (uint64_t i = 0; i < MAX_PROBES && (namesakes < 2 || symbol->is_global); i++) {
		struct name_slot *slot = &draft->slots[(hash + i) % draft->header.nr_slots];

		if (!slot->symbol) {
			*slot = (struct name_slot){ hash, number + 1 };
			return;
		}
		namesakes += slot->hash == hash &&
			     !strcmp(strings + draft->list.symbols[slot->symbol - 1].name,
				     strings + symbol->name);
	}
}

static int add_names(struct draft *draft)
{
	draft->header.nr_symbols = (uint32_t)draft->list.count;
	draft->header.strings_size = draft->list.strings.len;
	draft->header.nr_slots = draft->header.nr_symbols * 3 / 2 + 1;
	draft->slots = calloc(draft->header.nr_slots, sizeof(*draft->slots));
	if (!draft->slots)
		return -ENOMEM;
	for (uint32_t i = 0; i < draft->header.nr_symbols; i++)
		add_name(draft, i);
	return 0;
}

/* Every function gets its list, since the agent may ask about any. */
static int add_parameters(struct draft *draft, struct span kernel)
{
	const char *names = text_str(&draft->list.strings);
	struct prototypes prototypes;
	int ret = prototypes_read(&prototypes, kernel);

	draft->parameters = calloc(draft->list.count, sizeof(*draft->parameters));
	for (size_t i = 0; !ret && draft->parameters && i < draft->list.count; i++)
		draft->parameters[i] =
			prototypes_add_list(&prototypes, names + draft->list.symbols[i].name);
	draft->parameter_lists = prototypes_finish(&prototypes);
	draft->header.parameter_lists_size = draft->parameter_lists.len;
	return draft->parameters && !draft->parameter_lists.failed ? ret : -ENOMEM;
}

static struct span table_section(struct span elf, const char *name, gva_t *address)
{
	const Elf64_Shdr *section = elf_view_find(elf, name);

	if (!section || section->sh_size > MAX_TABLE_SIZE)
		return (struct span){ 0 };
	if (address)
		*address = section->sh_addr;
	return elf_view_contents(elf, section);
}

static int add_rules(struct draft *draft, struct span elf)
{
	struct unwind_tables tables = { .entries = table_section(elf, ".orc_unwind", NULL) };
	size_t count = 0;
	int ret;

	tables.ips = table_section(elf, ".orc_unwind_ip", &tables.ips_address);
	draft->header.unwind_format = unwind_format(&tables);
	ret = unwind_decode(&tables, draft->header.unwind_format, &draft->rules, &count);
	draft->header.nr_rules = (uint32_t)count;
	return ret;
}

static int add_fixups(struct draft *draft, struct span table, gva_t address)
{
	size_t count = 0;
	int ret = decode_fixups(table, address, &draft->fixups, &count);

	draft->header.nr_fixups = (uint32_t)count;
	return ret;
}

static void add_build_id(struct draft *draft, struct span notes)
{
	static const struct {
		Elf64_Nhdr header;
		char owner[4];
	} start = { { sizeof(start.owner), BUILD_ID_SIZE, NT_GNU_BUILD_ID }, "GNU" };
	const uint8_t *note;

	if (notes.size < BUILD_ID_SIZE)
		return;
	note = memmem(notes.data, notes.size - BUILD_ID_SIZE, &start, sizeof(start));
	if (note)
		memcpy(draft->header.build_id, note + sizeof(start), BUILD_ID_SIZE);
}

static int draft_from_elf(struct draft *draft, struct span elf)
{
	gva_t address = 0;
	struct span fixups = table_section(elf, "__ex_table", &address);
	int ret = read_elf_symbols(elf, &draft->list);

	add_build_id(draft, table_section(elf, ".notes", NULL));
	ret = ret ?: add_rules(draft, elf);
	return ret ?: add_fixups(draft, fixups, address);
}

static int draft_from_flat(struct draft *draft, struct span image)
{
	int ret = flat_read_symbols(image, &draft->list);
	struct span fixups =
		ret ? (struct span){ 0 } : flat_find_fixups(image, flat_text_end(&draft->list));
	uint64_t offset;

	if (!fixups.size)
		return ret;
	/* The kernel's notes follow this table. A build ID before it is the vDSO's. */
	offset = (uint64_t)(fixups.data - image.data);
	add_build_id(draft, (struct span){ fixups.data, image.size - offset });
	return add_fixups(draft, fixups, FLAT_BASE + offset);
}

static int write_draft(const struct draft *draft, const char *path, struct error *err)
{
	const struct index_header *header = &draft->header;
	const struct {
		const void *data;
		size_t size;
	} parts[] = {
		{ header, sizeof(*header) },
		{ draft->list.symbols, header->nr_symbols * sizeof(*draft->list.symbols) },
		{ draft->rules, header->nr_rules * sizeof(*draft->rules) },
		{ draft->fixups, header->nr_fixups * sizeof(*draft->fixups) },
		{ draft->slots, header->nr_slots * sizeof(*draft->slots) },
		{ draft->parameters, header->nr_symbols * sizeof(*draft->parameters) },
		{ text_str(&draft->parameter_lists), header->parameter_lists_size },
		{ text_str(&draft->list.strings), header->strings_size },
	};
	FILE *out = fopen(path, "we");
	bool written = out;

	for (size_t i = 0; written && i < ARRAY_SIZE(parts); i++)
		written = !parts[i].size || fwrite(parts[i].data, parts[i].size, 1, out);
	if (out && fclose(out))
		written = false;
	return written ? 0 : fail_errno(err, "cannot write %s", path);
}

int index_write(struct span kernel, const char *release, const char *path, struct error *err)
{
	struct draft draft = { .header = { .magic = INDEX_MAGIC, .elf_size = kernel.size } };
	int ret = flat_has_magic(kernel) ? draft_from_flat(&draft, kernel)
					 : draft_from_elf(&draft, kernel);

	snprintf(draft.header.release, sizeof(draft.header.release), "%s", release);
	ret = ret ?: add_names(&draft);
	ret = ret ?: add_parameters(&draft, kernel);
	if (ret == -ENOENT)
		ret = fail(
			err, -ENOEXEC,
			"it has no symbol table, and no kallsyms (CONFIG_KALLSYMS) that hvsan can read");
	else if (ret)
		ret = fail(err, ret, "out of memory for the kernel's symbols");
	else
		ret = write_draft(&draft, path, err);
	free(draft.list.symbols);
	text_free(&draft.list.strings);
	free(draft.rules);
	free(draft.fixups);
	free(draft.slots);
	free(draft.parameters);
	text_free(&draft.parameter_lists);
	return ret;
}
