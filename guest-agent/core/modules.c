// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Following modules as they come and go, and linking them against the agent. */
#include "core/core.h"

#ifdef CONFIG_UNWINDER_ORC
#include <asm/orc_types.h>
#endif

#define MAX_INTERPOSED 8

static struct {
	const char *name;
	void *replacement;
	bool only_watched;
} interposed[MAX_INTERPOSED];
static unsigned int nr_interposed;

void modules_interpose(const char *name, void *replacement, bool only_watched)
{
	if (WARN_ON(nr_interposed == MAX_INTERPOSED))
		return;
	interposed[nr_interposed].name = name;
	interposed[nr_interposed].replacement = replacement;
	interposed[nr_interposed++].only_watched = only_watched;
}

static bool is_first_relocation(const Elf_Shdr *sections, unsigned int index)
{
	while (--index) {
		if (sections[index].sh_type == SHT_RELA &&
		    (sections[sections[index].sh_info].sh_flags & SHF_ALLOC))
			return false;
	}
	return true;
}

/* The loader has resolved the module's imports and is about to write them into its code. */
static unsigned long handle_relocation(struct call *call)
{
	const Elf_Shdr *sections = (Elf_Shdr *)call->args[0];
	const char *names = (char *)call->args[1];
	const Elf_Shdr *symtab = &sections[(unsigned int)call->args[2]];
	const struct module *mod = (struct module *)call->args[4];
	Elf_Sym *sym = (Elf_Sym *)symtab->sh_addr, *end = sym + symtab->sh_size / sizeof(*sym);
	bool watched = watch_covers_module(mod->name);
	unsigned int i;

	if (mod->state != MODULE_STATE_UNFORMED || !is_first_relocation(sections, call->args[3]))
		return call_through(call);

	for (; sym < end; sym++) {
		for (i = 0; i < nr_interposed && sym->st_shndx == SHN_UNDEF; i++) {
			if ((watched || !interposed[i].only_watched) &&
			    !strcmp(names + sym->st_name, interposed[i].name))
				sym->st_value = (unsigned long)interposed[i].replacement;
		}
	}
	return call_through(call);
}

static struct hook relocation_hook = {
	.names = { "apply_relocate_add" },
	.handle = handle_relocation,
};

#define ARRAY_RANGE(array, count) \
	((struct hvsan_range){ (unsigned long)(array), (count) * sizeof(*(array)) })

static void announce(enum hvsan_op op, struct module *mod)
{
	const struct mod_kallsyms *symbols = rcu_dereference_protected(mod->kallsyms, true);
	struct hvsan_module_call message = {};
	struct hvsan_module *to = &message.module;
	unsigned int i;

	BUILD_BUG_ON(MODULE_NR_REGIONS > HVSAN_MODULE_RANGES);
	strscpy(to->name, mod->name, sizeof(to->name));
	for (i = 0; i < MODULE_NR_REGIONS; i++) {
		to->memory[i].start = (unsigned long)module_region(mod, i)->base;
		to->memory[i].size = module_region(mod, i)->size;
	}
	to->symtab = ARRAY_RANGE(symbols->symtab, symbols->num_symtab);
	to->strtab = (unsigned long)symbols->strtab;
	to->fixups = ARRAY_RANGE(mod->extable, mod->num_exentries);
#ifdef CONFIG_STACKTRACE_BUILD_ID
	memcpy(to->build_id, mod->build_id, sizeof(to->build_id));
#endif
#ifdef CONFIG_UNWINDER_ORC
	to->orc_ips = ARRAY_RANGE(mod->arch.orc_unwind_ip, mod->arch.num_orcs);
	to->orc_entries = ARRAY_RANGE(mod->arch.orc_unwind, mod->arch.num_orcs);
#endif
	hypercall(op, &message);
}

static int on_module(struct notifier_block *block, unsigned long state, void *data)
{
	struct module *mod = data;

	switch (state) {
	case MODULE_STATE_COMING:
		announce(HVSAN_OP_MODULE_LOAD, mod);
		watch_add_module(mod);
		break;
	case MODULE_STATE_LIVE:
		watch_drop_init_code(mod);
		break;
	case MODULE_STATE_GOING:
		watch_drop_module(mod);
		announce(HVSAN_OP_MODULE_UNLOAD, mod);
		break;
	default:
		break;
	}
	return NOTIFY_OK;
}

static struct notifier_block module_notifier = { .notifier_call = on_module };

/* The agent itself, and any module that came before it, are needed to unwind through. */
static void announce_loaded(void)
{
	bool (*in_a_module)(unsigned long address) = kernel_function("is_module_address");
	struct module *mod;

	announce(HVSAN_OP_MODULE_LOAD, THIS_MODULE);
	rcu_read_lock();
	list_for_each_entry_rcu(mod, &THIS_MODULE->list, list) {
		/* The list's head is in the kernel proper, and is no module. */
		if (!in_a_module || !in_a_module((unsigned long)mod))
			break;
		if (mod->state == MODULE_STATE_LIVE)
			announce(HVSAN_OP_MODULE_LOAD, mod);
	}
	rcu_read_unlock();
}

int modules_init(void)
{
	int error = hooks_add(&relocation_hook, 1);

	if (error)
		return error;
	announce_loaded();
	return register_module_notifier(&module_notifier);
}
