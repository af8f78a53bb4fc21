// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Hooking kernel functions with ftrace.
 *
 * One ftrace_ops covers them all, because registering each would walk every traceable function
 * again. A call that a hook takes over is sent on to hook_entry(), as if the caller had called
 * that.
 */
#include <linux/hash.h>

#include "core/arch.h"
#include "core/hook.h"
#include "core/hypercall.h"
#include "core/mm/address.h"

#define BUCKET_BITS 9

static_assert(offsetof(struct call, hook) == CALL_HOOK_AT);
static_assert(offsetof(struct call, args) == CALL_ARGS_AT);
static_assert(offsetof(struct call, caller) == CALL_CALLER_AT);
static_assert(offsetof(struct call, stack) == CALL_STACK_AT);
static_assert(sizeof(struct call) == CALL_BYTES);
static_assert(offsetof(struct hook, handle) == HOOK_HANDLE_AT);
static_assert(offsetof(struct hook, address) == HOOK_ADDRESS_AT);

/* Both are constant once the hooks are installed. */
static const struct hook *all_hooks;
static const struct hook *buckets[1 << BUCKET_BITS] __read_mostly;

static const struct hook **bucket_for(unsigned long ip)
{
	return &buckets[hash_long(ip, BUCKET_BITS)];
}

static const struct hook *hook_at(unsigned long ip)
{
	const struct hook *hook = *bucket_for(ip);

	while (hook && hook->ip != ip)
		hook = hook->next_in_bucket;
	return hook;
}

/*
 * A function that call_through() has called may end in a tail call of another, which then returns
 * into the agent too. That call is the kernel's.
 */
static bool is_agents_own(const struct call *call)
{
	return in_agent(call->caller) && (!returns_into_call_through(call->caller) ||
					  arch_hook_called_through(call->stack) == call->hook);
}

const struct hook *hook_dispatch(unsigned long ip, struct call *call)
{
	const struct hook *hook = hook_at(ip);

	if (!hook)
		return NULL;
	call->hook = hook;
	if (is_agents_own(call))
		return NULL;
	if (hook->observe) {
		hook->observe(call);
		return NULL;
	}
	return !hook->wants || hook->wants(call) ? hook : NULL;
}

static void on_ftrace(unsigned long ip, unsigned long caller, struct ftrace_ops *ops,
		      struct ftrace_regs *fregs)
{
	const struct hook *hook;
	struct call call;

	if (in_agent(caller) && !returns_into_call_through(caller))
		return;
	call.caller = caller;
	call.stack = arch_get_stack(fregs);
	arch_get_args(fregs, call.args);
	hook = hook_dispatch(ip, &call);
	if (hook)
		arch_redirect(fregs, (unsigned long)hook_entry, hook);
}

static struct ftrace_ops ops = {
	.func = on_ftrace,
	/* PERMANENT: writing 0 to kernel.ftrace_enabled must not take kfree() away from us. */
	.flags = FTRACE_OPS_FL_IPMODIFY | FTRACE_OPS_FL_PERMANENT | FTRACE_UNGUARDED |
		 (IS_ENABLED(CONFIG_DYNAMIC_FTRACE_WITH_ARGS) ? 0 : FTRACE_OPS_FL_SAVE_REGS),
};

static unsigned long find_function(struct hook *hook)
{
	void *address = NULL;
	size_t i;

	for (i = 0; i < ARRAY_SIZE(hook->names) && hook->names[i] && !address; i++) {
		hook->name = hook->names[i];
		address = kernel_function(hook->name);
	}
	return (unsigned long)address;
}

static int __nocfi hook_add(struct hook *hook)
{
	static unsigned long (*call_site_of)(unsigned long address);
	const char *name = hook->names[0];
	unsigned long address, ip;

	if (!hook->observe == !hook->handle)
		return give_up(-EINVAL, "the hook on %s() must either observe or handle it", name);
	if (!call_site_of)
		call_site_of = kernel_function("ftrace_location");
	if (!call_site_of)
		return give_up(-ENOSYS, "the kernel needs CONFIG_DYNAMIC_FTRACE");

	address = find_function(hook);
	ip = address ? call_site_of(address) : 0;
	if (!ip && hook->optional)
		return 0;
	if (!ip)
		return give_up(-ENOENT, "cannot hook %s(): this kernel %s", name,
			       address ? "does not let ftrace see it" : "has no such function");
	if (hook_at(ip))
		return give_up(-EEXIST, "cannot hook %s(): it is already hooked, as %s()", name,
			       hook_at(ip)->names[0]);
	if (ftrace_set_filter_ip(&ops, ip, 0, 0))
		return give_up(-EINVAL, "cannot hook %s(): ftrace refuses", name);

	hook->address = address;
	hook->ip = ip;
	hook->next = all_hooks;
	all_hooks = hook;
	hook->next_in_bucket = *bucket_for(ip);
	*bucket_for(ip) = hook;
	return 0;
}

int hooks_add(struct hook *hooks, size_t count)
{
	int error = 0;
	size_t i;

	for (i = 0; i < count && !error; i++)
		error = hook_add(&hooks[i]);
	return error;
}

const struct hook *hooks_first(void)
{
	return all_hooks;
}

int hooks_install(unsigned long trampoline)
{
	int error;

	ops.trampoline = trampoline;
	error = register_ftrace_function(&ops);
	return error ? give_up(error, "ftrace refuses the allocator hooks (error %d)", error) : 0;
}

unsigned long call_hooked(void *function, unsigned long first, unsigned long second)
{
	const struct hook hook = { .address = (unsigned long)function };
	const struct call call = { .hook = &hook, .args = { first, second } };

	return call_through(&call);
}
