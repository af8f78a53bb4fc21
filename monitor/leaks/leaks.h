/* SPDX-License-Identifier: MIT */
/* --leaks: a finding for each site of a watched module's whose objects nothing points to. */
#ifndef HVSAN_MONITOR_LEAKS_LEAKS_H
#define HVSAN_MONITOR_LEAKS_LEAKS_H

#include "monitor/finding/reporter.h"
#include "monitor/leaks/stale.h"

struct leak_finder {
	const struct describer *describer;
	struct reporter *reporter;

	struct stale_ranges stale; /* for the next scan */
	uint64_t nr_scans;
	bool made_last_scan;
};

/* HVSAN_OP_LEAK_SCAN. The request's string is terminated. */
int leaks_scan(struct leak_finder *finder, const struct cpu_state *cpu,
	       const struct hvsan_leak_scan *request, struct error *err);

#endif
