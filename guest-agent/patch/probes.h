/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The agent's end of the probes that call it. */
#ifndef HVSAN_PATCH_PROBES_H
#define HVSAN_PATCH_PROBES_H

#include <linux/types.h>

/* What a probe calls, with its word and operands on the stack. It changes no register or flag. */
void probe_entry(void);
/* For that. @third is a compared call's, and @pc is there with HVSAN_PROBE_KCOV. */
void on_probe(u32 word, unsigned long first, unsigned long second, unsigned long third,
	      unsigned long pc);

#endif
