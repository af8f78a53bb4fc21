// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The global variables of instrumented modules: their redzones, and their names for reports. */
#include <linux/rculist.h>
#include <linux/slab.h>

#include "instrument/globals.h"
#include "instrument/runtime.h"
#include "guest_shadow/bounds.h"
#include "guest_shadow/shadow.h"

/* The compiler's record of a variable. */
struct global {
	unsigned long start, size, size_with_redzone;
	const char *name;
	unsigned long unused[4];
};

/* The globals of one source file. */
struct globals {
	struct list_head link;
	struct rcu_head rcu;
	const struct module *mod;
	const struct global *array;
	size_t count;
};

static LIST_HEAD(registered); /* read under RCU */
static const struct module *constructing;

RUNTIME(void, __asan_register_globals, const struct global *array, size_t count)
{
	struct globals *globals = kmalloc(sizeof(*globals), GFP_KERNEL | __GFP_NOFAIL);
	const struct global *global;
	int changed = 0;

	for (global = array; global < array + count; global++) {
		changed |= shadow_populate(global->start, global->size_with_redzone, false,
					   GFP_KERNEL | __GFP_NOFAIL);
		shadow_set_object(global->start, global->size,
				  global->start + global->size_with_redzone, HVSAN_POISON_GLOBAL);
		bounds_defer_to_shadow(global->start, global->size_with_redzone);
	}
	if (changed)
		arch_shadow_flush();
	*globals = (struct globals){ .mod = constructing, .array = array, .count = count };
	list_add_rcu(&globals->link, &registered);
}

/* No kernel runs a module's destructors. globals_unregister() does their work. */
RUNTIME(void, __asan_unregister_globals, const struct global *array, size_t count)
{
}

void __nocfi globals_register(const struct module *mod, constructor_fn *const *constructors,
			      size_t count)
{
	size_t i;

	constructing = mod;
	for (i = 0; i < count; i++)
		constructors[i]();
}

void globals_unregister(const struct module *mod)
{
	struct globals *globals, *next;
	size_t i;

	list_for_each_entry_safe(globals, next, &registered, link) {
		if (globals->mod != mod)
			continue;
		for (i = 0; i < globals->count; i++) {
			const struct global *global = &globals->array[i];
			unsigned long page = global->start & PAGE_MASK;

			shadow_fill(global->start, global->size_with_redzone, 0);
			bounds_clear((void *)page,
				     PAGE_ALIGN(global->start + global->size_with_redzone) - page);
		}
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
