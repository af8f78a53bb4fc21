/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* /sys/kernel/debug/kcov, for a kernel that was built without it. */
#ifndef HVSAN_TRACE_KCOV_H
#define HVSAN_TRACE_KCOV_H

#include "core/hypercall.h"

/* A kernel that has KCOV of its own keeps it. */
static inline bool kcov_is_ours(void)
{
	return config_has(HVSAN_KCOV) && !IS_ENABLED(CONFIG_KCOV);
}

/* @gate is as in struct hvsan_entries. */
int kcov_init(u8 *gate);
/* For a probe with HVSAN_PROBE_KCOV. */
void kcov_probe(u32 word, unsigned long first, unsigned long second, unsigned long pc);

#endif
