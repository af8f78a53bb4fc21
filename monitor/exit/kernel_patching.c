// SPDX-License-Identifier: MIT
#include "monitor/exit/kernel_patching.h"

#include "monitor/symbols/image/index.h"
#include "util/string_list.h"

/* An instrumented module calls the agent's __hvsan_strlen(), which calls strlen(). */
#define WRAPPER_PREFIX "__hvsan_"

/* These read a module's strings and netlink policies, although it may import no way to them. */
static const char *const everybodys_helpers[] = { "vsnprintf", "__nla_parse", "__nla_validate" };

void kernel_patching_give_up(struct kernel_patching *kernel, const char *why)
{
	if (!kernel->warned)
		queue_gap(
			kernel->queue, GAP_UNPATCHED_KERNEL,
			"no checks were added to some of the kernel's code, since %s; only traps and guard pages check it",
			why);
	kernel->warned = true;
}

/* One that cannot be opened has no functions. */
static struct kernel_text *text_of(struct kernel_patching *kernel)
{
	struct error err;

	if (!kernel->opened && text_open(&kernel->text, kernel->image->outline,
					 symbols_address(kernel->symbols, "_stext"), &err))
		kernel_patching_give_up(kernel, err.text);
	kernel->opened = true;
	return &kernel->text;
}

void kernel_patching_import(struct kernel_patching *kernel, const char *name, gva_t address)
{
	struct kernel_text *text = text_of(kernel);

	for (size_t i = 0; !kernel->has_imports && i < ARRAY_SIZE(everybodys_helpers); i++)
		text_import(text, symbols_address(kernel->symbols, everybodys_helpers[i]));
	kernel->has_imports = true;
	if (starts_with(name, WRAPPER_PREFIX)) {
		name += strlen(WRAPPER_PREFIX);
		address = symbols_address(kernel->symbols, name);
		if (!strcmp(name, "strscpy"))
			address = address ?: symbols_address(kernel->symbols, "sized_strscpy");
	}
	text_import(text, address);
}

static void name_functions(struct kernel_patching *kernel)
{
	struct kernel_text *text = text_of(kernel);
	const struct symbol_entry *start;
	struct kernel_index index;

	start = index_open(&index, kernel->image->index) ? index_find(&index, "_stext") : NULL;
	for (size_t i = 0; start && i < index.tables.nr_symbols; i++) {
		const struct symbol_entry *symbol = &index.tables.symbols[i];
		gva_t address = text->address + (symbol->address - start->address);

		if (symbol->is_code && text_has(text, address) &&
		    watch_match(kernel->watches, WATCH_FUNCTION,
				tables_name(&index.tables, symbol)))
			text_name(text, address);
	}
}

bool kernel_patching_next(struct kernel_patching *kernel, bool has_probes, struct text_batch *batch)
{
	if (!kernel->has_watches) {
		kernel->has_watches = true;
		if (watch_has_functions(kernel->watches))
			name_functions(kernel);
		if (has_probes && watch_covers_kernel(kernel->watches))
			text_want_all(text_of(kernel));
	}
	if (text_take_batch(&kernel->text, batch))
		kernel_patching_give_up(kernel, "the host is out of memory");
	return batch->count;
}

void kernel_patching_undo(struct kernel_patching *kernel, const struct twin *twin)
{
	for (size_t i = 0; i < twin->nr_shipped; i++)
		text_give_back(&kernel->text, twin->shipped[i].address);
	text_forget_imports(&kernel->text);
	kernel->has_imports = false;
}

void kernel_patching_note_kprobe(struct kernel_patching *kernel, gva_t address)
{
	text_note_kprobe(text_of(kernel), address);
}

void kernel_patching_destroy(struct kernel_patching *kernel)
{
	text_close(&kernel->text);
}
