/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Hooks on the kernel's functions that may sleep. */
#ifndef HVSAN_HOOKS_SLEEPERS_H
#define HVSAN_HOOKS_SLEEPERS_H

#include "core/call.h"

int sleeper_hooks_init(void);
/* Their test, which a trampoline may make by itself. */
bool wants_if_atomic(const struct call *call);

#endif
