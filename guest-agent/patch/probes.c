// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "patch/probes.h"
#include "trace/edges.h"
#include "trace/kcov.h"

void on_probe(u32 word, unsigned long first, unsigned long second, unsigned long third,
	      unsigned long pc)
{
	if (word & HVSAN_PROBE_KCOV)
		kcov_probe(word, first, second, pc);
	else
		trace_probe(word, first, second, third);
}
