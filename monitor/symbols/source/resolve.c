// SPDX-License-Identifier: MIT
#include "monitor/symbols/source/resolve.h"

#include <string.h>

#include "monitor/symbols/module.h"

static gva_t find_function(const struct code_tables *tables, const struct frame *frame)
{
	size_t nr_named = 0, nr_sized = 0;
	gva_t named = 0, sized = 0;

	for (size_t i = 0; i < tables->nr_symbols; i++) {
		const struct symbol_entry *symbol = &tables->symbols[i];

		if (strcmp(tables_name(tables, symbol), frame->function) != 0)
			continue;
		named = symbol->address;
		nr_named++;
		if (symbol->size == frame->size) {
			sized = symbol->address;
			nr_sized++;
		}
	}
	if (nr_named == 1)
		return named;
	return nr_sized == 1 ? sized : 0;
}

static gva_t find_in_module(const struct modules *modules, const struct frame *frame)
{
	const struct guest_module *module;

	TAILQ_FOREACH(module, &modules->loaded, by_state)
	if (!strcmp(module->name, frame->module))
		return find_function(&module->tables, frame);
	return 0;
}

gva_t resolve_frame(const struct symbols *symbols, const struct frame *frame)
{
	gva_t start = frame->module[0] ? find_in_module(symbols_modules(symbols), frame)
				       : symbols_address(symbols, frame->function);

	return start ? start + frame->offset : 0;
}
