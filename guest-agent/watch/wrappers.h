/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Who an allocation is really for, behind the kernel's helpers that only pass it on. */
#ifndef HVSAN_WATCH_WRAPPERS_H
#define HVSAN_WATCH_WRAPPERS_H

#include "abi.h"

/* The first frame of @event that is in no such helper, or 0. */
unsigned long caller_behind_wrappers(const struct hvsan_event *event);

/* Whether the kernel's code below the first module on the stack is making a buffer_head. */
bool is_for_buffer_head(const struct hvsan_event *event);

#endif
