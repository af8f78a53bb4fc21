/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What the fuzzed program makes patched code do: the edges that it takes, and what it compares. */
#ifndef HVSAN_TRACE_EDGES_H
#define HVSAN_TRACE_EDGES_H

#include <linux/pid.h>

#include "abi.h"

/* From now on, the tasks of @session are traced into @area. */
void trace_start(struct hvsan_fuzz *area, struct pid *session);
/* The next input begins. */
void trace_clear(void);

/* @third is a compared call's. */
void trace_probe(u32 word, unsigned long first, unsigned long second, unsigned long third);

#endif
