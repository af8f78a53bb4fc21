/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The agent's plumbing: the line to the monitor, hooks, closing pages, whose call it is. */
#ifndef HVSAN_CORE_CORE_H
#define HVSAN_CORE_CORE_H

#include <linux/module.h>

#include "abi.h"
#include "compat.h"

#if defined(CONFIG_X86_64)
#include "arch/x86_64/arch.h"
#elif defined(CONFIG_ARM64)
#include "arch/arm64/arch.h"
#else
#error "the hvsan agent supports x86-64 and arm64 only"
#endif

/* By words: memset() is a byte loop wherever the guest's CPU is emulated. */
static inline void fill_bytes(u8 *at, const u8 *end, u8 value)
{
	for (; at < end && !IS_ALIGNED((unsigned long)at, sizeof(long)); at++)
		WRITE_ONCE(*at, value);
#pragma GCC unroll 8
	for (; at + sizeof(long) <= end; at += sizeof(long))
		WRITE_ONCE(*(unsigned long *)at, REPEAT_BYTE(value));
	for (; at < end; at++)
		WRITE_ONCE(*at, value);
}

/* arch/.../setup.c */

/* Comes before any hypercall. */
int arch_connect(void);
/* Comes straight after the first. */
int arch_init(void);
/* Any page may have to be closed, from any context, so each needs an entry of its own by then. */
int arch_split_direct_map(void);

/* hypercall.c */

extern struct hvsan_shared *shared;
/* Where guest-physical 0 is mapped, or would be if it were RAM. */
extern unsigned long direct_map;
extern unsigned long direct_map_size;

struct code_range {
	unsigned long start;
	unsigned long size; /* 0 while unused */
};

static inline bool code_covers(const struct code_range *range, unsigned long address)
{
	return address - range->start < range->size;
}

extern struct code_range agent_code;

static inline bool in_agent(unsigned long address)
{
	return code_covers(&agent_code, address);
}

static inline bool config_has(u32 flag)
{
	return shared->config.flags & flag;
}

u64 hypercall_sized(enum hvsan_op op, struct hvsan_call *call, size_t size);
#define hypercall(op, message) hypercall_sized(op, &(message)->call, sizeof(*(message)))
u64 hypercall_range(enum hvsan_op op, unsigned long start, unsigned long size);
void hypercall_plain(enum hvsan_op op);

int hypercall_init(void);
/* Tell the user why nothing can be checked. Returns @error. */
__printf(2, 3) int give_up(int error, const char *fmt, ...);
int out_of_memory(void);
/* Any function of the kernel, exported or not; NULL if it has none of that name. */
void *kernel_function(const char *name);

/* hooks.c */

#define CALL_ARGS 9

/* One call of a hooked function. */
struct call {
	const struct hook *hook;
	unsigned long args[CALL_ARGS];
	unsigned long caller;
	unsigned long stack; /* in wants() only */
};

/* A promise that wants() says no to any call that lacks this. It lets a trampoline skip wants(). */
enum hook_need {
	NEEDS_NOTHING,
	NEEDS_MARK,  /* @pointer_arg is in a slot or a freed page, or the caller is watched */
	NEEDS_OWNER, /* watch_may_claim(), unless caches are watched */
};

struct hook {
	const char *names[4]; /* what kernels call it; the first that exists is taken */
	bool optional;
	/*
	 * Runs inside ftrace for every call in the system, with register arguments only. It must
	 * be quick and call nothing hooked. If it says no, the function runs as if unhooked.
	 * A hook without it wants every call.
	 */
	bool (*wants)(const struct call *call);
	enum hook_need needs;
	/* Runs in place of the function. */
	unsigned long (*handle)(struct call *call);
	/* Positions of arguments, counted from 1, for handlers that serve several functions. */
	u8 pointer_arg, size_arg, gfp_arg, cache_arg;

	unsigned long address; /* 0 if an optional function is missing */
};

static inline unsigned long call_arg(const struct call *call, unsigned int position)
{
	return position ? call->args[position - 1] : 0;
}

static inline void *call_pointer(const struct call *call)
{
	return (void *)call_arg(call, call->hook->pointer_arg);
}

static inline gfp_t call_gfp(const struct call *call)
{
	return (__force gfp_t)call_arg(call, call->hook->gfp_arg);
}

int hooks_add(struct hook *hooks, size_t count);
int hooks_install(void);
/* Where a call of the function at @ip is to go instead, or 0. Fills in @call->hook. */
unsigned long hook_dispatch(unsigned long ip, struct call *call);
/* What ftrace is to call for every hook, or 0 for a trampoline of its own. */
unsigned long arch_trampoline_for(const struct hook *hook, unsigned long ip);

/* Run the hooked allocator. What it allocates on the way is its own, and is left alone. */
unsigned long call_original(const struct call *call);
/* Run any other hooked function. What it allocates belongs to its caller, as without the hook. */
unsigned long call_through(const struct call *call);
bool is_call_through(unsigned long return_address);

/* stacks.c */

/* With room for the agent's own frames, which are dropped. */
#define STACK_MAX_FRAMES (HVSAN_MAX_FRAMES + 8)

int stacks_init(void);
/* The caller's stack. Equal stacks must come with an equal @hint. */
unsigned int stack_capture(unsigned long *addresses, unsigned long hint);

/* events.c */

void event_init(struct hvsan_event *event, enum hvsan_event_kind kind, const void *start,
		unsigned long size);
/*
 * Record who is calling, with @call's function, if any, as the first frame. Returns how many
 * frames lie below the nearest allocator that the agent itself has called.
 */
unsigned int event_trace(struct hvsan_event *event, const struct call *call);
/* The same, unless kasan.stacktrace=off has made it pointless. */
void event_history(struct hvsan_event *event, const struct call *call);
void event_post(const struct hvsan_event *event);
void event_post_plain(enum hvsan_event_kind kind, const void *start, unsigned long size);
/* Ask for the monitor's verdict, and print its report if it makes one. True if all is well. */
bool event_judge(const struct hvsan_event *event);
bool judge_call(const struct call *call, enum hvsan_event_kind kind, const void *start,
		unsigned long size, u8 flags);

/* mapping.c */

int mapping_init(void);
bool page_is_closed(unsigned long address);
void page_open(unsigned long address);
/*
 * Sure to take effect on this CPU only. True if the page was open, so others may still see it so.
 */
bool page_close(unsigned long address);
void range_open(const void *start, unsigned long size);
/* Takes effect on every CPU. */
void range_close(const void *start, unsigned long size);
/* Close a range of a vmap() and cut it loose from its pages, which others may then free. */
void range_detach(const void *start, unsigned long size);
/* Undo the window bit in a struct page that was worked out from a page table entry. */
struct page *page_outside_window(struct page *page);
extern struct page *scratch_page;

/* arch/.../tlb.c */

int tlb_init(void);
void tlb_flush_page(unsigned long address);
/* Both need preemption off. */
void tlb_flush_others(void);
void tlb_flush_everywhere(void);

/* watch.c */

/*
 * An allocation is a module's if the module is at most this many calls away. That takes in helpers
 * such as devm_kasprintf() and sock_alloc_send_skb(), and leaves out whole subsystems.
 */
#define OWNER_DEPTH 9

/* Spans all code that has been watched, so that most addresses are rejected by one comparison. */
extern struct code_range watched_hull;

void watch_init(void);
/* No cache is watched, and nothing is sampled. */
bool watch_is_by_module(void);
bool watch_covers_module(const char *name);
void watch_add_module(struct module *mod);
void watch_drop_init_code(struct module *mod);
void watch_drop_module(struct module *mod);
bool is_watched_code(unsigned long address);
/* The quick test, for wants(): false only if the allocation is certainly not to be watched. */
bool watch_may_claim(const struct call *call);
bool watch_covers_cache(const char *name);
bool watch_covers_sized_caches(void);
/* The real test. If true, @event has its stack, its site and its flags. */
bool watch_claim(const struct call *call, const char *cache_name, struct hvsan_event *event);
bool site_is_exact(unsigned int site);
void count_no_room(void);

/* chains.c */

int chains_init(void);
/* In wants(). False only if no watched module is among the callers of @call's caller. */
bool chain_may_be_owned(const struct call *call);
void chains_add_owner(const struct code_range *code);

/* modules.c */

int modules_init(void);
/* Link modules against @replacement where they import @name: all of them, or the watched ones. */
void modules_interpose(const char *name, void *replacement, bool only_watched);

/* report.c */

int report_init(void);
void report_print(unsigned long address);
void report_entry(unsigned long address);

/* console.c */

int console_hook_init(void);

#endif
