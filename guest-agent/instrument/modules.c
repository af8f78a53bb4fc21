// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Instrumented modules as they come and go. The first one makes the view. Each registers its
 * globals from constructors, which a stock kernel does not run.
 */
#include <linux/rculist.h>
#include <linux/slab.h>

#include "instrument/view.h"

#define MARKER needs_hvsan_v1
#define INLINE_PREFIX "__asan_report_"
#define SHT_CONSTRUCTORS 14 /* SHT_INIT_ARRAY, which the kernel's headers lack */

/* Every instrumented file imports this, so that the loader's complaint names what is missing. */
RUNTIME(void, MARKER, void)
{
}

/* The compiler's record of a variable. */
struct global {
	unsigned long start, size, size_with_redzone;
	const char *name;
	unsigned long unused[4];
};

/* Those of one source file. */
struct globals {
	struct list_head link;
	struct rcu_head rcu;
	const struct module *mod;
	const struct global *array;
	size_t count;
};

typedef void constructor_fn(void);

/* A module from its relocation until its code can run. */
struct arrival {
	struct list_head link;
	const struct module *mod;
	constructor_fn *const *constructors;
	size_t count;
};

static DEFINE_MUTEX(modules_mutex);
static LIST_HEAD(arrivals);
static LIST_HEAD(registered); /* read under RCU */
static const struct module *constructing;

RUNTIME(void, __asan_register_globals, const struct global *array, size_t count)
{
	struct globals *globals = kmalloc(sizeof(*globals), GFP_KERNEL | __GFP_NOFAIL);
	const struct global *global;
	int changed = 0;

	for (global = array; global < array + count; global++) {
		changed |= view_populate(global->start, global->size_with_redzone, false,
					 GFP_KERNEL | __GFP_NOFAIL);
		view_set_object(global->start, global->size,
				global->start + global->size_with_redzone, HVSAN_POISON_GLOBAL);
	}
	if (changed)
		arch_view_flush();
	*globals = (struct globals){ .mod = constructing, .array = array, .count = count };
	list_add_rcu(&globals->link, &registered);
}

/* No kernel runs a module's destructors. unregister_globals() does their work. */
RUNTIME(void, __asan_unregister_globals, const struct global *array, size_t count)
{
}

static void unregister_globals(const struct module *mod)
{
	struct globals *globals, *next;
	size_t i;

	list_for_each_entry_safe(globals, next, &registered, link) {
		if (globals->mod != mod)
			continue;
		for (i = 0; i < globals->count; i++)
			view_fill(globals->array[i].start, globals->array[i].size_with_redzone, 0);
		list_del_rcu(&globals->link);
		kfree_rcu(globals, rcu);
	}
}

void global_describe(unsigned long address, struct hvsan_variable *variable)
{
	const struct globals *globals;
	const struct global *global;

	rcu_read_lock();
	list_for_each_entry_rcu(globals, &registered, link) {
		for (global = globals->array; global < globals->array + globals->count; global++) {
			if (address - global->start >= global->size_with_redzone)
				continue;
			variable->place = (struct hvsan_range){ global->start, global->size };
			variable->size_with_redzone = global->size_with_redzone;
			strscpy(variable->name, global->name, sizeof(variable->name));
			strscpy(variable->module, globals->mod->name, sizeof(variable->module));
		}
	}
	rcu_read_unlock();
}

static const Elf_Shdr *section_of_type(const Elf_Ehdr *header, const Elf_Shdr *sections, u32 type)
{
	unsigned int i;

	for (i = 1; i < header->e_shnum; i++) {
		if (sections[i].sh_type == type)
			return &sections[i];
	}
	return NULL;
}

static bool imports(const Elf_Ehdr *header, const Elf_Shdr *sections, const char *prefix)
{
	const Elf_Shdr *symtab = section_of_type(header, sections, SHT_SYMTAB);
	const char *names = (char *)sections[symtab->sh_link].sh_addr;
	const Elf_Sym *sym = (Elf_Sym *)symtab->sh_addr;
	const Elf_Sym *end = sym + symtab->sh_size / sizeof(*sym);

	for (; sym < end; sym++) {
		if (sym->st_shndx == SHN_UNDEF && strstarts(names + sym->st_name, prefix))
			return true;
	}
	return false;
}

/* The caller frees it. One is left over from each load that failed before its code could run. */
static struct arrival *take_arrival(const struct module *mod)
{
	struct arrival *arrival;

	list_for_each_entry(arrival, &arrivals, link) {
		if (arrival->mod == mod) {
			list_del(&arrival->link);
			return arrival;
		}
	}
	return NULL;
}

static int prepare(const struct module *mod, bool inline_checks)
{
	/* The compiler would shift a pointer's tag into the address of its shadow. */
	if (inline_checks && config_has(HVSAN_SW_TAGS))
		return give_up(
			-ENOEXEC,
			"sw-tags cannot run the inline checks of %s; build it with --instrument=outline",
			mod->name);
	hypercall_range(HVSAN_OP_INSTRUMENTED, 0, inline_checks);
	return view_exists ? 0 : view_create() ?: stack_view_start();
}

static int expect(struct module *mod, const Elf_Shdr *constructors)
{
	struct arrival *arrival;

	if (!constructors)
		return 0;
	arrival = kmalloc(sizeof(*arrival), GFP_KERNEL);
	if (!arrival)
		return -ENOMEM;
	arrival->mod = mod;
	arrival->constructors = (constructor_fn **)constructors->sh_addr;
	arrival->count = constructors->sh_size / sizeof(*arrival->constructors);
	list_add(&arrival->link, &arrivals);
#ifdef CONFIG_CONSTRUCTORS
	mod->num_ctors = 0;
#endif
	return 0;
}

/* The last moment at which the loader has the module's section headers and can still give up. */
static unsigned long handle_finalize(struct call *call)
{
	const Elf_Ehdr *header = (Elf_Ehdr *)call->args[0];
	const Elf_Shdr *sections = (Elf_Shdr *)call->args[1];
	struct module *mod = (struct module *)call->args[2];
	int error = 0;

	mutex_lock(&modules_mutex);
	kfree(take_arrival(mod));
	if (imports(header, sections, __stringify(MARKER)))
		error = prepare(mod, imports(header, sections, INLINE_PREFIX))
				?: expect(mod, section_of_type(header, sections, SHT_CONSTRUCTORS));
	mutex_unlock(&modules_mutex);
	return error ? error : call_through(call);
}

static void construct(const struct module *mod)
{
	struct arrival *arrival = take_arrival(mod);
	size_t i;

	constructing = mod;
	for (i = 0; arrival && i < arrival->count; i++)
		arrival->constructors[i]();
	kfree(arrival);
}

static int on_module(struct notifier_block *block, unsigned long state, void *mod)
{
	mutex_lock(&modules_mutex);
	if (state == MODULE_STATE_COMING)
		construct(mod);
	else if (state == MODULE_STATE_GOING)
		unregister_globals(mod);
	mutex_unlock(&modules_mutex);
	return NOTIFY_OK;
}

static struct notifier_block module_notifier = { .notifier_call = on_module };
static struct hook finalize_hook = { .names = { "module_finalize" }, .handle = handle_finalize };

int instrument_init(void)
{
	/*
	 * The runtime's interface is the compiler's, and is versioned by the marker. With no symbol
	 * versions to match, a module is built without the agent, and outlasts a change to it.
	 */
	THIS_MODULE->crcs = NULL;
	return hooks_add(&finalize_hook, 1)
		       ?: stack_view_init() ?: register_module_notifier(&module_notifier);
}
