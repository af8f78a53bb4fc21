// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Linking modules against the agent's functions, in the place of some that they import. */
#include <linux/module.h>

#include "core/hook.h"
#include "core/hypercall.h"
#include "core/loader.h"
#include "core/report/once.h"
#include "imports/link.h"
#include "imports/memops.h"
#include "imports/pools.h"
#include "imports/spinlocks.h"
#include "imports/strings.h"
#include "imports/user_copies.h"
#include "modes/mode.h"
#include "watch/names.h"

#define POOL_HOOK "hvsan_hook_v1"

static const struct import for_all[] = {
	{ POOL_HOOK, pool_hook },
	{ "refcount_warn_saturate", refcount_warn_of_news },
	{},
};

static const struct import block_imports[] = {
	{ "memcpy", checked_memcpy },
	{ "memmove", checked_memmove },
	{ "memset", checked_memset },
	{},
};

static const struct import block_detours[] = {
	{ "memcpy", strict_memcpy, __memcpy },
	{ "memmove", strict_memmove, __memmove },
	{ "memset", strict_memset, __memset },
	{},
};

bool modules_get_checks(void)
{
	return !config_has(HVSAN_NO_PATCH) && !mode->checks_every_access;
}

bool module_is_checked(const struct module *mod, const Elf_Shdr *sections, const Elf_Shdr *symtab)
{
	return watch_covers_module(mod->name) ||
	       symtab_imports(sections, symtab, __stringify(INSTRUMENTED_MARKER));
}

/* One with a pool counts, since only patched code is checked against that once it is busy. */
bool module_is_helper(const struct module *mod, const Elf_Shdr *sections, const Elf_Shdr *symtab)
{
	return modules_get_checks() && (hypercall_text(HVSAN_OP_MATCH_HELPER, mod->name) ||
					symtab_imports(sections, symtab, POOL_HOOK));
}

static struct hvsan_detour *add_detours(struct hvsan_detour *detour, const struct import *import)
{
	for (; import->name; import++)
		*detour++ = (struct hvsan_detour){ (unsigned long)import->routine,
						   (unsigned long)import->replacement };
	return detour;
}

void list_detours(struct hvsan_detour detours[HVSAN_MAX_DETOURS])
{
	add_detours(add_detours(detours, block_detours), string_imports);
}

struct relocation_args {
	const Elf_Shdr *sections;
	const char *names;
	unsigned int symtab __word;
	unsigned int section __word; /* the one whose relocations are applied */
	const struct module *mod;
};

static bool is_first_relocation(const Elf_Shdr *sections, unsigned int index)
{
	while (--index) {
		if (sections[index].sh_type == SHT_RELA &&
		    (sections[sections[index].sh_info].sh_flags & SHF_ALLOC))
			return false;
	}
	return true;
}

static void replace_from(const struct relocation_args *args, const struct import *table)
{
	const Elf_Shdr *symtab = &args->sections[args->symtab];
	Elf_Sym *sym = (Elf_Sym *)symtab->sh_addr, *end = sym + symtab->sh_size / sizeof(*sym);
	const struct import *import;

	for (; sym < end; sym++) {
		for (import = table; import->name && sym->st_shndx == SHN_UNDEF; import++) {
			if (!strcmp(args->names + sym->st_name, import->name))
				sym->st_value = (unsigned long)import->replacement;
		}
	}
}

static void replace_imports(const struct relocation_args *args)
{
	bool is_checked =
		module_is_checked(args->mod, args->sections, &args->sections[args->symtab]);

	replace_from(args, for_all);
	if (!is_checked &&
	    !module_is_helper(args->mod, args->sections, &args->sections[args->symtab]))
		return;
	replace_from(args, block_imports);
	if (modules_get_checks())
		replace_from(args, string_imports);
	if (!is_checked)
		return;
	replace_from(args, spinlock_imports);
	replace_from(args, user_copy_imports);
}

/* The loader has resolved the module's imports and is about to write them into its code. */
static unsigned long handle_relocation(struct call *call)
{
	const struct relocation_args *args = call_args(call);

	if (args->mod->state == MODULE_STATE_UNFORMED &&
	    is_first_relocation(args->sections, args->section))
		replace_imports(args);
	return call_through(call);
}

static struct hook relocation_hook = { { "apply_relocate_add" }, .handle = handle_relocation };

int imports_init(void)
{
	reach_covers_heap = !mode->checks_every_access;
	return hooks_add(&relocation_hook, 1) ?: spinlock_imports_init();
}
