// SPDX-License-Identifier: MIT
#include "monitor/symbols/symbols.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "monitor/symbols/image/index.h"
#include "monitor/symbols/image/prototypes.h"
#include "monitor/symbols/twins.h"

struct symbols {
	struct kernel_index kernel;
	uint64_t kaslr_offset;
	struct modules modules;
	struct twins *twins;
	struct unwinder *unwinder;
};

/* The kernel or the module that an address belongs to. */
struct owner {
	const struct guest_module *module; /* NULL for the kernel */
	const struct code_tables *tables;
	uint64_t shift; /* from the addresses in @tables to those in the guest */
};

/* Per-CPU symbols may be small offsets instead, which KASLR leaves alone. */
static bool is_relocated(gva_t linked)
{
	return linked >= BIT(63);
}

static bool is_in_kernel(const struct symbols *symbols, gva_t address)
{
	const struct code_tables *tables = &symbols->kernel.tables;
	const struct symbol_entry *last = &tables->symbols[tables->nr_symbols - 1];
	gva_t linked = address - symbols->kaslr_offset;

	return is_relocated(linked) && linked >= tables->symbols[0].address &&
	       linked < last->address + last->size;
}

static struct owner kernel_owner(const struct symbols *symbols)
{
	return (struct owner){ .tables = &symbols->kernel.tables, .shift = symbols->kaslr_offset };
}

/* With no module, the tables are empty. */
static struct owner module_owner(const struct guest_module *module)
{
	static const struct code_tables empty;

	return (struct owner){ .module = module, .tables = module ? &module->tables : &empty };
}

static struct owner owner_now(const struct symbols *symbols, gva_t address)
{
	if (is_in_kernel(symbols, address))
		return kernel_owner(symbols);
	return module_owner(modules_loaded_at(&symbols->modules, address));
}

static struct owner owner_in_epoch(const struct symbols *symbols, gva_t address, uint32_t epoch)
{
	if (is_in_kernel(symbols, address))
		return kernel_owner(symbols);
	return module_owner(modules_at(&symbols->modules, address, epoch));
}

static const struct symbol_entry *symbol_at(struct owner owner, gva_t address)
{
	const struct symbol_entry *symbol = tables_symbol_at(owner.tables, address - owner.shift);

	if (symbol && owner.module &&
	    address - symbol->address >= owner.module->lengths[symbol - owner.tables->symbols])
		return NULL;
	return symbol;
}

static uint64_t rule_at(const void *context, gva_t pc)
{
	struct owner owner = owner_now(context, pc);

	return tables_rule_at(owner.tables, pc - owner.shift);
}

/* The function that "name.cold" was split from. */
static const struct symbol_entry *find_body(const struct symbols *symbols, struct owner owner,
					    const char *cold_name, size_t len)
{
	const struct code_tables *tables = owner.tables;
	char name[MAX_SYMBOL_NAME];

	snprintf(name, sizeof(name), "%.*s", (int)len, cold_name);
	if (!owner.module)
		return index_find(&symbols->kernel, name);
	for (size_t i = 0; i < tables->nr_symbols; i++) {
		if (!strcmp(tables_name(tables, &tables->symbols[i]), name))
			return &tables->symbols[i];
	}
	return NULL;
}

static struct code_range range_of(struct owner owner, const struct symbol_entry *symbol)
{
	if (!symbol)
		return (struct code_range){ 0 };
	return (struct code_range){ symbol->address + owner.shift, symbol->size };
}

static bool function_at(const void *context, gva_t pc, struct function_code *code)
{
	struct owner owner = owner_now(context, pc);
	const struct symbol_entry *symbol = symbol_at(owner, pc);
	const char *name, *suffix;

	if (!symbol || !symbol->is_code)
		return false;
	name = tables_name(owner.tables, symbol);
	suffix = strstr(name, ".cold");
	*code = (struct function_code){ .body = range_of(owner, symbol) };
	if (suffix) {
		code->cold = code->body;
		code->body =
			range_of(owner, find_body(context, owner, name, (size_t)(suffix - name)));
	}
	return true;
}

static gva_t kernel_symbol(const void *context, const char *name)
{
	return symbols_address(context, name);
}

static bool leave_twin(const void *context, gva_t *pc, gva_t *sp)
{
	return twins_leave(symbols_twins(context), pc, sp);
}

static void hide_doors(const void *context, gva_t address, void *bytes, size_t len)
{
	twins_hide_doors(symbols_twins(context), address, bytes, len);
}

int symbols_create(struct symbols **to, const struct kernel_image *kernel, struct error *err)
{
	struct kernel_index index;
	struct symbols *symbols;

	if (!index_open(&index, kernel->index))
		return fail(err, -EINVAL, "the index of kernel %s is damaged", kernel->release);
	symbols = calloc(1, sizeof(*symbols));
	if (symbols) {
		symbols->kernel = index;
		modules_init(&symbols->modules);
		symbols->unwinder = unwinder_create(&(struct code_map){
			.format = index.header->unwind_format,
			.context = symbols,
			.rule_at = rule_at,
			.function_at = function_at,
			.kernel_symbol = kernel_symbol,
			.leave_twin = leave_twin,
			.hide_doors = hide_doors,
		});
		symbols->twins = calloc(1, sizeof(*symbols->twins));
	}
	if (!symbols || !symbols->unwinder || !symbols->twins) {
		symbols_destroy(symbols);
		return fail(err, -ENOMEM, "out of memory for the kernel's symbols");
	}
	symbols->twins->modules = &symbols->modules;
	*to = symbols;
	return 0;
}

void symbols_destroy(struct symbols *symbols)
{
	if (!symbols)
		return;
	unwinder_destroy(symbols->unwinder);
	if (symbols->twins)
		twins_remove(symbols->twins, 0, UINT64_MAX);
	free(symbols->twins);
	modules_free(&symbols->modules);
	free(symbols);
}

int symbols_relocate(struct symbols *symbols, const char *name, gva_t address)
{
	const struct symbol_entry *symbol = index_find(&symbols->kernel, name);

	if (!symbol || !is_relocated(symbol->address))
		return -ENOENT;
	/* A kernel moves by whole pages, so anything else means that it is another kernel. */
	if (!is_relocated(address) || (address - symbol->address) % GUEST_PAGE_SIZE)
		return -EINVAL;
	symbols->kaslr_offset = address - symbol->address;
	unwinder_reset(symbols->unwinder);
	return 0;
}

gva_t symbols_address(const struct symbols *symbols, const char *name)
{
	const struct symbol_entry *symbol = index_find(&symbols->kernel, name);

	if (!symbol)
		return 0;
	return symbol->address + (is_relocated(symbol->address) ? symbols->kaslr_offset : 0);
}

int symbols_parameter(const struct symbols *symbols, const char *function, const char *wanted)
{
	const struct symbol_entry *symbol = index_find(&symbols->kernel, function);

	return parameter_position(symbol ? index_parameters(&symbols->kernel, symbol) : "", wanted);
}

int symbols_load_module(struct symbols *symbols, const struct guest_ram *ram,
			const struct cpu_state *cpu, const struct hvsan_module *module)
{
	unwinder_reset(symbols->unwinder);
	return modules_load(&symbols->modules, ram, cpu, module,
			    symbols->kernel.header->unwind_format);
}

void symbols_unload_module(struct symbols *symbols, const char *name)
{
	modules_unload(&symbols->modules, name);
}

void symbols_rewind(struct symbols *symbols, uint32_t epoch)
{
	if (epoch == symbols->modules.epoch)
		return;
	unwinder_reset(symbols->unwinder);
	modules_rewind(&symbols->modules, epoch);
}

uint32_t symbols_epoch(const struct symbols *symbols)
{
	return symbols->modules.epoch;
}

const struct modules *symbols_modules(const struct symbols *symbols)
{
	return &symbols->modules;
}

struct twins *symbols_twins(const struct symbols *symbols)
{
	return symbols->twins;
}

/* The module's own name stands in for a symbol, and covers the whole piece of its memory. */
static bool find_unnamed(const struct guest_module *module, gva_t address, struct symbol *to)
{
	const struct hvsan_range *range;

	/* A module whose tables were forgotten is long gone. */
	if (!module || !module->tables.symbols)
		return false;
	range = module_range(module, address);
	*to = (struct symbol){ module->name, module->name, range->start, range->size };
	return true;
}

bool symbols_find(const struct symbols *symbols, gva_t address, uint32_t epoch, struct symbol *to)
{
	struct owner owner = owner_in_epoch(symbols, address, epoch);
	const struct symbol_entry *symbol = symbol_at(owner, address);

	if (!symbol)
		return find_unnamed(owner.module, address, to);
	*to = (struct symbol){
		.name = tables_name(owner.tables, symbol),
		.module = owner.module ? owner.module->name : NULL,
		.start = symbol->address + owner.shift,
		.size = symbol->size,
	};
	return true;
}

bool symbols_is_generated(const struct symbols *symbols, gva_t pc)
{
	const struct twin *twin;

	return !is_in_kernel(symbols, pc) && !twins_place_at(symbols->twins, pc, &twin) &&
	       !modules_loaded_at(&symbols->modules, pc);
}

bool symbols_was_unloaded(const struct symbols *symbols, gva_t address)
{
	const struct guest_module *last =
		modules_at(&symbols->modules, address, symbols_epoch(symbols));
	const struct twin *twin;

	/* An older module that is still loaded may have had its init code there. */
	return last && last != modules_loaded_at(&symbols->modules, address) &&
	       !twins_place_at(symbols->twins, address, &twin);
}

bool symbols_has_fixup(const struct symbols *symbols, const struct guest_ram *ram,
		       const struct cpu_state *cpu, gva_t pc)
{
	struct owner owner = owner_now(symbols, pc);

	return tables_have_fixup(owner.tables, pc - owner.shift);
}

size_t symbols_unwind(const struct symbols *symbols, const struct guest_ram *ram,
		      const struct cpu_state *cpu, struct call_site *sites, size_t max)
{
	return unwinder_walk(symbols->unwinder, ram, cpu, sites, max);
}

bool symbols_describe(const struct symbols *symbols, gva_t pc, bool exact, uint32_t epoch,
		      struct frame *frame)
{
	gva_t within = exact ? pc : pc - 1;
	struct symbol symbol;

	if (!symbols_find(symbols, within, epoch, &symbol))
		return false;
	*frame = (struct frame){
		.offset = (uint32_t)(pc - symbol.start),
		.size = (uint32_t)symbol.size,
	};
	snprintf(frame->function, sizeof(frame->function), "%s", symbol.name);
	snprintf(frame->module, sizeof(frame->module), "%s", symbol.module ?: "");
	return true;
}

/* Static functions of different source files may share a name. */
static size_t count_earlier_namesakes(const struct code_tables *tables,
				      const struct symbol_entry *symbol)
{
	const char *name = tables_name(tables, symbol);
	size_t count = 0;

	for (const struct symbol_entry *other = tables->symbols; other < symbol; other++)
		count += !strcmp(tables_name(tables, other), name);
	return count;
}

bool symbols_place(const struct symbols *symbols, gva_t pc, bool exact, uint32_t epoch,
		   struct code_place *place)
{
	gva_t within = exact ? pc : pc - 1;
	struct owner owner = owner_in_epoch(symbols, within, epoch);
	const struct symbol_entry *base = symbol_at(owner, within);
	const struct guest_module *module = owner.module;

	if (!base)
		return false;
	/* A kernel is all of one piece, but an Image does not tell where that was linked. */
	if (!module)
		base = &owner.tables->symbols[0];
	*place = (struct code_place){
		.in_module = module,
		.symbol_address = base->address,
		.namesakes = count_earlier_namesakes(owner.tables, base),
		.offset = within - owner.shift - base->address,
	};
	snprintf(place->symbol, sizeof(place->symbol), "%s", tables_name(owner.tables, base));
	snprintf(place->module, sizeof(place->module), "%s", module ? module->name : "");
	memcpy(place->build_id, module ? module->build_id : symbols->kernel.header->build_id,
	       BUILD_ID_SIZE);
	return true;
}
