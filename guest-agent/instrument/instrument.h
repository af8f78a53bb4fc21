/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The runtime for modules that were built with --instrument, as the rest of the agent sees it. */
#ifndef HVSAN_INSTRUMENT_INSTRUMENT_H
#define HVSAN_INSTRUMENT_INSTRUMENT_H

#include "abi.h"

/* A kernel with KASAN has a runtime of its own, under the same names. */
#ifdef CONFIG_KASAN

static inline int instrument_init(void)
{
	return 0;
}

static inline void instrument_follow(const struct hvsan_event *event)
{
}

#else

/* False until the first instrumented module is loaded. */
extern bool view_exists;

int instrument_init(void);
void heap_view_follow(const struct hvsan_event *event);

/* For each event that begins, resizes or forgets an object. It may allocate, but does not wait. */
static inline void instrument_follow(const struct hvsan_event *event)
{
	if (unlikely(READ_ONCE(view_exists)))
		heap_view_follow(event);
}

#endif
#endif
