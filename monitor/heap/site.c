// SPDX-License-Identifier: MIT
#include "monitor/heap/site.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "util/string_list.h"

#define PUNCTUATION "_.:+,"

static bool fits_a_name(char c)
{
	return isascii(c) && (isalnum(c) || (c && strchr(PUNCTUATION, c)));
}

static bool find_module_code(const struct symbols *symbols, struct saved_stack stack,
			     uint32_t index, struct symbol *symbol)
{
	return index < stack.nr_frames &&
	       symbols_find(symbols, stack.frames[index] - 1, stack.epoch, symbol) &&
	       symbol->module;
}

bool site_find(struct site *site, const struct symbols *symbols, const struct watch_list *watches,
	       struct saved_stack stack)
{
	struct symbol symbol;
	uint32_t depth = 0;
	size_t len;

	while (!find_module_code(symbols, stack, depth, &symbol) ||
	       !watch_covers_module(watches, symbol.module)) {
		if (++depth >= stack.nr_frames)
			return false;
	}
	site->depth = depth;
	snprintf(site->module, sizeof(site->module), "%s", symbol.module);
	len = snprintf(site->name, sizeof(site->name), "%s", site->module);
	do {
		len += snprintf(site->name + len, sizeof(site->name) - len, "%c%.127s+%#" PRIx32,
				depth == site->depth ? ':' : ',', symbol.name,
				(uint32_t)(stack.frames[depth] - symbol.start));
	} while (++depth < site->depth + HVSAN_SITE_DEPTH &&
		 find_module_code(symbols, stack, depth, &symbol) &&
		 !strcmp(symbol.module, site->module));

	/* The guest has chosen these names, and the user will paste them into a shell. */
	for (char *c = site->name; *c; c++) {
		if (!fits_a_name(*c))
			*c = '_';
	}
	return true;
}

bool site_name_is_valid(const char *name)
{
	const char *colon = strchr(name, ':');

	for (const char *c = name; *c; c++) {
		if (!fits_a_name(*c))
			return false;
	}
	return colon && colon != name && colon[1] && !strchr(colon + 1, ':') &&
	       strlen(name) < SITE_NAME_SIZE;
}

bool site_name_starts_with(const char *name, const char *start)
{
	return starts_with(name, start) && strchr("+,.", name[strlen(start)]);
}
