// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * When code is patched: a module as it loads, and then the helpers that it imports. The monitor
 * reads and writes all the code.
 */
#include <linux/slab.h>

#include "core/hypercall.h"
#include "core/loader.h"
#include "core/mm/gfp.h"
#include "imports/link.h"
#include "patch/dumps.h"
#include "patch/kernel.h"
#include "patch/kprobes.h"
#include "patch/room.h"
#include "patch/twins.h"

struct twin {
	struct list_head link;
	const struct module *mod; /* which may have been freed */
	struct twin_room room;
};

static LIST_HEAD(twins); /* under patch_mutex */

/*
 * No notifier marks the end of a module's code: its parameters' destructors run after the last
 * one, and a load that fails early calls none. But it is on the list of modules for as long.
 */
static bool is_listed(const struct module *mod)
{
	const struct list_head *link;
	bool found = false;

	rcu_read_lock();
	for (link = &THIS_MODULE->list; !found;) {
		link = rcu_dereference(list_next_rcu(link));
		if (link == &THIS_MODULE->list)
			break;
		found = link == &mod->list;
	}
	rcu_read_unlock();
	return found;
}

/* The kernel lets a module's code run on under RCU after it has gone, so a twin does too. */
static void free_orphans(const struct module *newcomer)
{
	struct twin *twin, *next;
	bool waited = false;

	list_for_each_entry_safe(twin, next, &twins, link) {
		if (twin->mod != newcomer && is_listed(twin->mod))
			continue;
		if (!waited)
			synchronize_rcu();
		waited = true;
		twin_free(&twin->room);
		list_del(&twin->link);
		kfree(twin);
	}
}

static bool begin(const struct loading *loading, u64 flags)
{
	struct hvsan_patch message = {
		.header = (unsigned long)loading->header,
		.sections = (unsigned long)loading->sections,
		.bounds = bounds_table,
		.flags = flags | patch_flags(),
	};

	if (!loading_imports(loading, __stringify(INSTRUMENTED_MARKER)))
		message.flags |= HVSAN_CHECK_VARIABLES;
	strscpy(message.name, loading->mod->name, sizeof(message.name));
	return hypercall(HVSAN_OP_PATCH_BEGIN, &message);
}

static void include(unsigned long *low, unsigned long *high, const void *base, unsigned long size)
{
	if (size) {
		*low = min(*low, (unsigned long)base);
		*high = max(*high, (unsigned long)base + size);
	}
}

static void patch_module(const struct loading *loading, u64 flags)
{
	struct twin *twin = uninjected(kmalloc(sizeof(*twin), GFP_KERNEL | __GFP_NOFAIL));
	const struct module *mod = loading->mod;
	unsigned long low = ULONG_MAX, high = 0;

	include(&low, &high, module_code(mod), module_code_size(mod));
	include(&low, &high, module_init_code(mod), module_init_code_size(mod));
	twin->mod = mod;
	if (begin(loading, flags) && twin_make(&twin->room, low, high, false))
		list_add(&twin->link, &twins);
	else
		kfree(twin);
}

static void after_finalize(const struct loading *loading)
{
	const Elf_Shdr *symtab = section_of_type(loading, SHT_SYMTAB);

	mutex_lock(&patch_mutex);
	free_orphans(loading->mod);
	if (module_is_checked(loading->mod, loading->sections, symtab)) {
		patch_module(loading, 0);
		patch_kernel();
	} else if (module_is_helper(loading->mod, loading->sections, symtab)) {
		patch_module(loading, HVSAN_NO_COVERAGE);
	}
	mutex_unlock(&patch_mutex);
}

static struct loader_client loader_client = { .after_finalize = after_finalize };

int twins_init(void)
{
	if (config_has(HVSAN_NO_PATCH))
		return 0;
	if (modules_get_checks())
		bounds_create();
	return loader_add_client(&loader_client) ?: dumps_init() ?: kprobe_hooks_init() ?: kernel_patching_init();
}

void twins_start(void)
{
	if (config_has(HVSAN_NO_PATCH))
		return;
	mutex_lock(&patch_mutex);
	patch_kernel();
	mutex_unlock(&patch_mutex);
}
