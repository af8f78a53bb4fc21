/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* One call of a hooked function, as C and assembly share it. */
#ifndef HVSAN_CORE_CALL_H
#define HVSAN_CORE_CALL_H

/* The most arguments that a hooked function may have. The last few come on the stack. */
#define CALL_ARGS 9

/* Offsets in struct call. */
#define CALL_HOOK_AT 0
#define CALL_ARGS_AT 8
#define CALL_CALLER_AT 80
#define CALL_STACK_AT 88
#define CALL_BYTES 96

/* Offsets in struct hook. */
#define HOOK_HANDLE_AT 48
#define HOOK_ADDRESS_AT 64

#ifndef __ASSEMBLY__
#include <linux/types.h>

struct call {
	const struct hook *hook;
	unsigned long args[CALL_ARGS]; /* before handle(), only the first six are filled in */
	unsigned long caller;
	unsigned long stack; /* the caller's stack pointer; not filled in for handle() */
};

/*
 * A hook names its function's arguments with a struct that lists them in order, and lays that over
 * call_args(). Each argument has a word to itself, so those that are narrower need this.
 */
#define __word __aligned(sizeof(long))

static inline void *call_args(const struct call *call)
{
	return (void *)call->args;
}

/* Where a call that is taken over goes. Each architecture's entry.S has this and the next two. */
void hook_entry(void);
/* Run the hooked function. What it allocates belongs to its caller, as without the hook. */
unsigned long call_through(const struct call *call);
/* Run a hooked allocator. What it allocates on the way is its own, and is left alone. */
unsigned long call_allocator(const struct call *call);

/* In entry.S, call_allocator() comes straight after call_through(). */
static inline bool returns_into_call_through(unsigned long return_address)
{
	return return_address > (unsigned long)call_through &&
	       return_address < (unsigned long)call_allocator;
}

/* The two have the same length. */
static inline bool returns_into_call_allocator(unsigned long return_address)
{
	return returns_into_call_through(return_address - (unsigned long)call_allocator +
					 (unsigned long)call_through);
}
#endif

#endif
