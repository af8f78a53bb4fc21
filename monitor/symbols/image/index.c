// SPDX-License-Identifier: MIT
#include "monitor/symbols/image/index.h"

#include <string.h>

#include "monitor/symbols/image/elf_view.h"
#include "util/hash.h"

_Static_assert(sizeof(struct index_header) % sizeof(gva_t) == 0, "the arrays must stay aligned");

uint32_t index_hash(const char *name)
{
	return (uint32_t)hash_string(HASH_SEED, name);
}

static const void *take(struct span *rest, uint64_t size)
{
	const void *bytes = span_at(*rest, 0, size);

	*rest = bytes ? (struct span){ rest->data + size, rest->size - size } : (struct span){ 0 };
	return bytes;
}

bool index_open(struct kernel_index *index, struct span file)
{
	const struct index_header *header = take(&file, sizeof(*header));
	struct code_tables *tables = &index->tables;

	if (!header || memcmp(header->magic, INDEX_MAGIC, sizeof(INDEX_MAGIC)) != 0 ||
	    !memchr(header->release, '\0', sizeof(header->release)))
		return false;
	index->header = header;
	tables->nr_symbols = header->nr_symbols;
	tables->symbols = take(&file, tables->nr_symbols * sizeof(*tables->symbols));
	tables->nr_rules = header->nr_rules;
	tables->rules = take(&file, tables->nr_rules * sizeof(*tables->rules));
	tables->nr_fixups = header->nr_fixups;
	tables->fixups = take(&file, tables->nr_fixups * sizeof(*tables->fixups));
	index->slots = take(&file, header->nr_slots * sizeof(*index->slots));
	index->parameters = take(&file, tables->nr_symbols * sizeof(*index->parameters));
	index->parameter_lists = (struct span){ take(&file, header->parameter_lists_size),
						header->parameter_lists_size };
	tables->strings = file;
	return file.data && file.size == header->strings_size && header->nr_symbols;
}

const struct symbol_entry *index_find(const struct kernel_index *index, const char *name)
{
	const struct symbol_entry *found = NULL;
	uint64_t nr_slots = index->header->nr_slots;
	uint32_t hash = index_hash(name);
	bool several = false;

	for (uint64_t i = 0; i < nr_slots; i++) {
		const struct name_slot *slot = &index->slots[(hash + i) % nr_slots];
		const struct symbol_entry *symbol;

		if (!slot->symbol || slot->symbol > index->tables.nr_symbols)
			break;
		symbol = &index->tables.symbols[slot->symbol - 1];
		if (slot->hash != hash || strcmp(tables_name(&index->tables, symbol), name) != 0)
			continue;
		if (symbol->is_global)
			return symbol;
		several |= found && found->address != symbol->address;
		found = symbol;
	}
	return several ? NULL : found;
}

const char *index_parameters(const struct kernel_index *index, const struct symbol_entry *symbol)
{
	return elf_view_string(index->parameter_lists,
			       index->parameters[symbol - index->tables.symbols]);
}
