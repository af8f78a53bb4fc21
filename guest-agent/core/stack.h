/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Stack traces, and knowing one again without unwinding.
 *
 * Hot code is reached by the same calls again and again. So a trace is remembered as links: each
 * return address, with the place on the stack where it lay. If they all lie there again, unwinding
 * would find the same trace, and checking that takes one load for each frame.
 */
#ifndef HVSAN_CORE_STACK_H
#define HVSAN_CORE_STACK_H

#include "abi.h"
#include "core/arch.h"

/* With room for the agent's own frames, which no report shows. */
#define STACK_MAX_FRAMES (HVSAN_MAX_FRAMES + 12)

struct stack_link {
	u32 offset;  /* from some base on the same stack; 0 ends a list of links */
	u32 address; /* the low half, which is enough: a kernel's code lies within 4 GiB */
};

/* False if the unwinder could not say where @address lay, or a tracer has put another there. */
static inline bool stack_link_make(struct stack_link *link, unsigned long base,
				   unsigned long address, const unsigned long *place)
{
	*link = (struct stack_link){ (unsigned long)place - base, address };
	return place && arch_code_address(*place) == address;
}

/* A link is read only once those before it have matched, so it is known to lie in the stack. */
static inline bool stack_links_match(const struct stack_link *link, unsigned long base)
{
	for (; link->offset; link++) {
		if (*(u32 *)(base + link->offset) != link->address)
			return false;
	}
	return true;
}

#endif
