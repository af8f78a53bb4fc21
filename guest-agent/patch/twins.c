// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The agent's part in patching a module: it picks the moment, and finds memory for the twin, which
 * holds the checks. The monitor reads and writes all the code.
 */
#include <linux/slab.h>
#include <linux/vmalloc.h>

#include <asm/cacheflush.h>

#include "core/arch.h"
#include "core/hypercall.h"
#include "core/loader.h"
#include "core/mm/gfp.h"
#include "core/mm/mapping.h"
#include "core/mm/placed.h"
#include "guest_shadow/bounds.h"
#include "imports/link.h"
#include "patch/dumps.h"
#include "patch/twins.h"
#include "watch/names.h"

struct twin {
	struct list_head link;
	const struct module *mod; /* which may have been freed */
	void *memory;
	unsigned long size;
};

static DEFINE_MUTEX(twins_mutex);
static LIST_HEAD(twins); /* under twins_mutex */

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
		hypercall_range(HVSAN_OP_TWIN_FREED, (unsigned long)twin->memory, twin->size);
		range_open(twin->memory, PAGE_SIZE);
		vfree(twin->memory);
		list_del(&twin->link);
		kfree(twin);
	}
}

/* The size of the twin, or 0 if the monitor leaves the module alone. */
static unsigned long plan(const struct loading *loading)
{
	struct hvsan_patch message = {
		.header = (unsigned long)loading->header,
		.sections = (unsigned long)loading->sections,
		.bounds = bounds_table,
	};
	unsigned long answer;

	if (num_online_cpus() == 1 && num_possible_cpus() > 1)
		message.flags = HVSAN_LOCKS_MAY_CHANGE;
	strscpy(message.name, loading->mod->name, sizeof(message.name));
	if (!hypercall(HVSAN_OP_PATCH_BEGIN, &message))
		return 0;
	while ((answer = hypercall_plain(HVSAN_OP_PATCH_PLAN)) == HVSAN_PATCH_AGAIN)
		cond_resched();
	return answer;
}

static void include(unsigned long *low, unsigned long *high, const void *base, unsigned long size)
{
	if (size) {
		*low = min(*low, (unsigned long)base);
		*high = max(*high, (unsigned long)base + size);
	}
}

static void *alloc_near(const struct module *mod, unsigned long size)
{
	unsigned long low = ULONG_MAX, high = 0;
	struct hvsan_range reach;

	include(&low, &high, module_code(mod), module_code_size(mod));
	include(&low, &high, module_init_code(mod), module_init_code_size(mod));
	reach = arch_branch_reach(low, high);
	return vmalloc_placed(size, PAGE_SIZE, reach.start, reach.start + reach.size,
			      PAGE_KERNEL_ROX);
}

static void add_twin(const struct module *mod, unsigned long size)
{
	struct twin *twin = uninjected(kmalloc(sizeof(*twin), GFP_KERNEL));
	void *memory = twin ? alloc_near(mod, size) : NULL;
	unsigned long start = (unsigned long)memory;

	if (!hypercall_range(HVSAN_OP_PATCH_APPLY, start, memory ? size : 0) || !memory) {
		vfree(memory);
		kfree(twin);
		return;
	}
	/* The loader does this for the module's own code. */
	flush_icache_range(start + PAGE_SIZE, start + size);
	range_close(memory, PAGE_SIZE);
	*twin = (struct twin){ .mod = mod, .memory = memory, .size = size };
	list_add(&twin->link, &twins);
}

static bool is_for_patching(const struct loading *loading)
{
	return watch_covers_module(loading->mod->name) &&
	       !loading_imports(loading, __stringify(INSTRUMENTED_MARKER));
}

static void after_finalize(const struct loading *loading)
{
	unsigned long size;

	mutex_lock(&twins_mutex);
	free_orphans(loading->mod);
	size = is_for_patching(loading) ? plan(loading) : 0;
	if (size)
		add_twin(loading->mod, size);
	mutex_unlock(&twins_mutex);
}

static struct loader_client loader_client = { .after_finalize = after_finalize };

int twins_init(void)
{
	if (!modules_get_checks())
		return 0;
	bounds_create();
	return loader_add_client(&loader_client) ?: dumps_init();
}
