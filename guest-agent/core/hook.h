/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Observing calls of the kernel's functions, and taking them over. */
#ifndef HVSAN_CORE_HOOK_H
#define HVSAN_CORE_HOOK_H

#include "core/call.h"

#define HOOK_NAMES 4

/*
 * A hook either observes a function or takes calls of it over.
 *
 * observe() and wants() run inside ftrace, for every call in the system but the agent's own. They
 * must be quick, and call nothing that is hooked.
 */
struct hook {
	/* What kernels call the function. The first that exists is taken. */
	const char *names[HOOK_NAMES];

	/* Runs before the function, which then goes on untouched. */
	void (*observe)(const struct call *call);

	/* Whether to take this call over. Without it, every call is. */
	bool (*wants)(const struct call *call);
	/* Runs in place of the function, with its caller's context, and may sleep if that may. */
	unsigned long (*handle)(struct call *call);

	bool optional; /* a kernel may lack the function */

	/* Set by hooks_add(). */
	unsigned long address; /* the function's; 0 if it is missing */
	unsigned long ip;      /* of its ftrace call site */
	const char *name;      /* the one of @names that this kernel has */
	const struct hook *next, *next_in_bucket;
};

/* A function that is missing or already has a hook ends the run. */
int hooks_add(struct hook *hooks, size_t count);
/* Every hook that has been added, linked by @next. */
const struct hook *hooks_first(void);
/* Turn them all on. ftrace calls @trampoline, if given, in the place of one that it makes. */
int hooks_install(unsigned long trampoline);

/* Call a kernel function so that hooks see all that it does, as they do not for a plain call. */
unsigned long call_hooked(void *function, unsigned long first, unsigned long second);

/* For a trampoline: the hook that takes over the call at @ip, or NULL if the call is to go on. */
const struct hook *hook_dispatch(unsigned long ip, struct call *call);

#endif
