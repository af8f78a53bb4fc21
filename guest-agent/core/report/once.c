// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * WARN_ONCE() and its kin remember that they have fired: in their entry of the bug table, or in a
 * flag among the data. The agent makes them forget, as debugfs's clear_warn_once does. That must
 * not let a bug on a hot path flood the log, so each call stack gets only a few turns.
 */
#include <linux/jhash.h>
#include <linux/module.h>
#include <linux/stacktrace.h>
#include <linux/uaccess.h>

#include "core/hook.h"
#include "core/hypercall.h"
#include "core/mm/address.h"
#include "core/report/once.h"

#define MAX_TURNS 4
#define MAX_STACKS 256
#define STACK_DEPTH 24
#define DATA_HAS_NAMES IS_ENABLED(CONFIG_KALLSYMS_ALL)
#define MAX_KEPT 4096

static struct {
	u32 hash; /* 0 while the entry is free */
	atomic_t count;
} stacks[MAX_STACKS];

static struct bug_entry *(*bug_at)(unsigned long address);
static struct module *(*module_at)(unsigned long address);
static bool *kernel_flags, *kernel_flags_end;
/* debugfs's own way, for a kernel whose data has no names. It spares no warning. */
static int (*rearm_all)(void *data, u64 value);
/* Such a kernel drops the names of a module's data once it has loaded, so these are kept. */
static bool *kept_flags[MAX_KEPT];
static bool flags_lost;

/* How often this has been called with the current stack before; -1 if there is no room to count. */
static int count_this_stack(unsigned long link)
{
	unsigned long frames[STACK_DEPTH];
	unsigned int count = stack_trace_save(frames, ARRAY_SIZE(frames), 0);
	u32 hash = jhash(&link, sizeof(link), 0) | 1;
	size_t i;

	/* The compiler may have made two calls of one of the agent's. */
	for (i = 0; i < count; i++) {
		if (!in_agent(frames[i]))
			hash = jhash(&frames[i], sizeof(frames[i]), hash) | 1;
	}
	for (i = 0; i < MAX_STACKS; i++) {
		if ((cmpxchg(&stacks[i].hash, 0, hash) ?: hash) == hash)
			return atomic_fetch_add_unless(&stacks[i].count, 1, MAX_TURNS);
	}
	return -1;
}

static bool was_set(bool *flag, bool clear)
{
	bool set = READ_ONCE(*flag);

	if (set && clear)
		WRITE_ONCE(*flag, false);
	return set;
}

/* A loaded module has no sections, but its flags have names. NULL for any other symbol. */
static bool *as_flag(const struct mod_kallsyms *symbols, unsigned int index)
{
	const Elf_Sym *symbol = &symbols->symtab[index];
	const char *name = symbols->strtab + symbol->st_name;

	if (symbol->st_size == sizeof(bool) &&
	    (strstr(name, "__already_done") || strstr(name, "__warned")))
		return (bool *)symbol->st_value;
	return NULL;
}

static void keep_flags(const struct module *mod)
{
	const struct mod_kallsyms *symbols = rcu_dereference_raw(mod->kallsyms);
	unsigned int i, place = 0;

	for (i = 0; i < symbols->num_symtab; i++) {
		bool *flag = as_flag(symbols, i);

		while (flag && place < MAX_KEPT && cmpxchg(&kept_flags[place], NULL, flag))
			place++;
	}
	if (place == MAX_KEPT)
		WRITE_ONCE(flags_lost, true);
}

static int on_module(struct notifier_block *block, unsigned long state, void *mod)
{
	unsigned int i;

	if (state == MODULE_STATE_COMING)
		keep_flags(mod);
	for (i = 0; state == MODULE_STATE_GOING && i < MAX_KEPT; i++) {
		if (within_module_core((unsigned long)READ_ONCE(kept_flags[i]), mod))
			WRITE_ONCE(kept_flags[i], NULL);
	}
	return NOTIFY_OK;
}

static struct notifier_block module_notifier = { .notifier_call = on_module };

static bool module_flags_were_set(const struct module *mod, bool clear)
{
	const struct mod_kallsyms *symbols = rcu_dereference_raw(mod->kallsyms);
	unsigned int i, count = DATA_HAS_NAMES ? symbols->num_symtab : MAX_KEPT;
	bool found = false;

	for (i = 0; i < count; i++) {
		bool *flag = DATA_HAS_NAMES ? as_flag(symbols, i) : READ_ONCE(kept_flags[i]);

		if (flag && within_module_core((unsigned long)flag, mod))
			found |= was_set(flag, clear);
	}
	return found;
}

static bool kernel_flags_were_set(bool clear)
{
	bool found = false, *flag;

	for (flag = kernel_flags; flag < kernel_flags_end; flag++)
		found |= was_set(flag, clear);
	return found;
}

/*
 * Whether the warning at @address may be spent even so, after an attempt to @rearm it. Nothing says
 * which flag is a warning's, so all count that lie in the same module, or in the kernel proper.
 */
static bool __nocfi stays_spent(unsigned long address, bool rearm)
{
	struct bug_entry *bug = bug_at(address);
	const struct module *mod = module_at(address);

	if (bug && (bug->flags & BUGFLAG_DONE)) {
		if (rearm)
			bug->flags &= ~BUGFLAG_DONE;
		return !rearm;
	}
	if (mod)
		return (module_flags_were_set(mod, rearm) && !rearm) || READ_ONCE(flags_lost);
	if (kernel_flags)
		return kernel_flags_were_set(rearm) && !rearm;
	return !rearm || !rearm_all || rearm_all(NULL, 1);
}

struct warn_args {
	const char *file;
	int line __word;
	unsigned long address;
	unsigned int taint __word;
	struct pt_regs *regs;
};

/* On arm64, a stack lacks the caller of a function that has made no frame yet. */
static unsigned long link_register(struct pt_regs *regs)
{
#ifdef CONFIG_ARM64
	if (regs)
		return procedure_link_pointer(regs);
#endif
	return 0;
}

static void observe_warning(const struct call *call)
{
	const struct warn_args *args = call_args(call);
	int turns = count_this_stack(link_register(args->regs));

	preempt_disable();
	rcu_read_lock();
	if (stays_spent(args->address, turns >= 0 && turns < MAX_TURNS - 1))
		note_gap(HVSAN_GAP_SPENT_WARNING);
	rcu_read_unlock();
	preempt_enable();
}

/* A bad counter is pinned there, and each later use of it comes this way too. */
static bool was_bad_already(const refcount_t *counter)
{
	int value;

	return !copy_from_kernel_nofault(&value, counter, sizeof(value)) &&
	       abs((long)value - REFCOUNT_SATURATED) < -REFCOUNT_SATURATED / 2;
}

/*
 * All reference counts share five warnings, which must not be spent. So what is no news does not
 * get to them. ftrace cannot see the kernel's function, so only modules come this way.
 */
void refcount_warn_of_news(refcount_t *counter, enum refcount_saturation_type kind)
{
	static unsigned long kinds_seen;
	bool seen = test_and_set_bit(kind % BITS_PER_LONG, &kinds_seen);

	if ((seen && was_bad_already(counter)) || count_this_stack(0) > 0)
		refcount_set(counter, REFCOUNT_SATURATED);
	else
		refcount_warn_saturate(counter, kind);
}

static struct hook warning_hook = { .names = { "__warn" }, .observe = observe_warning };

int once_hook_init(void)
{
	bug_at = kernel_function("find_bug");
	module_at = kernel_function("__module_address");
	kernel_flags = kernel_function("__start_once");
	kernel_flags_end = kernel_function("__end_once");
	rearm_all = kernel_function("clear_warn_once_set");
	/* A kernel without a bug table has no warnings. */
	if (!bug_at || !module_at)
		return 0;
	if (DATA_HAS_NAMES)
		return hooks_add(&warning_hook, 1);
	return hooks_add(&warning_hook, 1) ?: register_module_notifier(&module_notifier);
}
