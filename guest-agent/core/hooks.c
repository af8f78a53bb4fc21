// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Taking over kernel functions with ftrace.
 *
 * One ftrace_ops covers them all, because registering each would walk every traceable function
 * again. A call that a hook wants is sent on to that hook's entry, as if the caller had called it.
 */
#include <linux/hash.h>

#include "core/core.h"

#define MAX_HOOKS 72
#define TABLE_BITS 8
#define TABLE_SIZE (1U << TABLE_BITS)

#define CALL_PARAMETERS                                                                           \
	unsigned long a0, unsigned long a1, unsigned long a2, unsigned long a3, unsigned long a4, \
		unsigned long a5, unsigned long a6, unsigned long a7, unsigned long a8

/* Passing a function more arguments than it takes does no harm, so one type serves them all. */
typedef unsigned long hooked_fn(CALL_PARAMETERS);

static struct hook *hooks[MAX_HOOKS];
static unsigned int nr_hooks;

/* By the address of the ftrace call site. Open addressing; constant once installed. */
static struct {
	unsigned long ip;
	const struct hook *hook;
	hooked_fn *entry;
} table[TABLE_SIZE] __read_mostly;

static unsigned long through_return_address __read_mostly;

#define DEFINE_ENTRY(row, column)                                       \
	static unsigned long entry_##row##column(CALL_PARAMETERS)       \
	{                                                               \
		struct call call = {                                    \
			.hook = hooks[(row)*8 + (column)],              \
			.args = { a0, a1, a2, a3, a4, a5, a6, a7, a8 }, \
			.caller = _RET_IP_,                             \
		};                                                      \
		return call.hook->handle(&call);                        \
	}
#define NAME_ENTRY(row, column) entry_##row##column,
#define ROW(m, row) m(row, 0) m(row, 1) m(row, 2) m(row, 3) m(row, 4) m(row, 5) m(row, 6) m(row, 7)
#define ALL_ENTRIES(m) \
	ROW(m, 0) ROW(m, 1) ROW(m, 2) ROW(m, 3) ROW(m, 4) ROW(m, 5) ROW(m, 6) ROW(m, 7) ROW(m, 8)

ALL_ENTRIES(DEFINE_ENTRY)

static hooked_fn *const entries[MAX_HOOKS] = { ALL_ENTRIES(NAME_ENTRY) };

static __always_inline unsigned long invoke(const struct call *call)
{
	const unsigned long *a = call->args;

	return ((hooked_fn *)call->hook->address)(a[0], a[1], a[2], a[3], a[4], a[5], a[6], a[7],
						  a[8]);
}

noinline unsigned long call_original(const struct call *call)
{
	return invoke(call);
}

noinline unsigned long call_through(const struct call *call)
{
	unsigned long result = invoke(call);

	/* Keeps the compiler from folding this function into call_original(). */
	OPTIMIZER_HIDE_VAR(result);
	return result;
}

bool is_call_through(unsigned long return_address)
{
	return return_address == through_return_address;
}

static noinline unsigned long own_return_address(CALL_PARAMETERS)
{
	return _RET_IP_;
}

static unsigned int table_index(unsigned long ip)
{
	unsigned int i = hash_long(ip, TABLE_BITS);

	while (table[i].ip && table[i].ip != ip)
		i = (i + 1) % TABLE_SIZE;
	return i;
}

unsigned long hook_dispatch(unsigned long ip, struct call *call)
{
	unsigned int i = table_index(ip);

	call->hook = table[i].hook;
	if (!call->hook || (call->hook->wants && !call->hook->wants(call)))
		return 0;
	return (unsigned long)table[i].entry;
}

static void dispatch(unsigned long ip, unsigned long caller, struct ftrace_ops *ops,
		     struct ftrace_regs *fregs)
{
	unsigned long entry;
	struct call call;

	if (in_agent(caller))
		return;
	call.caller = caller;
	call.stack = arch_get_stack(fregs);
	arch_get_args(fregs, call.args);
	entry = hook_dispatch(ip, &call);
	if (entry)
		arch_redirect(fregs, entry);
}

static struct ftrace_ops ops = {
	.func = dispatch,
	/* PERMANENT: writing 0 to kernel.ftrace_enabled must not take kfree() away from us. */
	.flags = FTRACE_OPS_FL_IPMODIFY | FTRACE_OPS_FL_PERMANENT |
		 (IS_ENABLED(CONFIG_DYNAMIC_FTRACE_WITH_ARGS) ? 0 : FTRACE_OPS_FL_SAVE_REGS),
};

static int hook_add(struct hook *hook)
{
	static unsigned long (*locate)(unsigned long address);
	unsigned long address = 0, ip;
	unsigned int i;

	if (!locate)
		locate = kernel_function("ftrace_location");
	if (!locate)
		return give_up(-ENOSYS, "the kernel needs CONFIG_DYNAMIC_FTRACE");

	for (i = 0; i < ARRAY_SIZE(hook->names) && hook->names[i] && !address; i++)
		address = (unsigned long)kernel_function(hook->names[i]);
	ip = address ? locate(address) : 0;
	if (!ip && hook->optional)
		return 0;
	if (!ip)
		return give_up(-ENOENT, "cannot hook %s(): this kernel %s", hook->names[0],
			       address ? "does not let ftrace see it" : "has no such function");
	if (nr_hooks == MAX_HOOKS || ftrace_set_filter_ip(&ops, ip, 0, 0))
		return give_up(-EINVAL, "cannot hook %s(): ftrace refuses", hook->names[0]);

	hook->address = address;
	i = table_index(ip);
	table[i].ip = ip;
	table[i].hook = hook;
	table[i].entry = entries[nr_hooks];
	hooks[nr_hooks++] = hook;
	ops.trampoline = arch_trampoline_for(hook, ip);
	return 0;
}

int hooks_add(struct hook *list, size_t count)
{
	int error = 0;
	size_t i;

	for (i = 0; i < count && !error; i++)
		error = hook_add(&list[i]);
	return error;
}

int hooks_install(void)
{
	const struct hook probe = { .address = (unsigned long)own_return_address };
	const struct call call = { .hook = &probe };
	int error;

	through_return_address = call_through(&call);
	error = register_ftrace_function(&ops);
	return error ? give_up(error, "ftrace refuses the allocator hooks (error %d)", error) : 0;
}
