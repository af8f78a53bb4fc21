/* SPDX-License-Identifier: MIT */
/*
 * Which objects can still be reached. The suspects are those that the caller has set @unreached in.
 * All else that the kernel has in use is a root, so only a suspect can be found unreachable.
 *
 * Any word that could point into an object counts. So does the exact physical address of its start,
 * and for whole pages, the address of any of their struct pages.
 */
#ifndef HVSAN_MONITOR_LEAKS_SCAN_H
#define HVSAN_MONITOR_LEAKS_SCAN_H

#include "monitor/agent.h"
#include "monitor/heap/tracks.h"
#include "monitor/leaks/stale.h"
#include "shadow/shadow.h"

struct scan_inputs {
	const struct guest_ram *ram;
	const struct cpu_state *cpu; /* for its page tables */
	const struct guest_agent *agent;
	const struct shadow *shadow;
	const struct tracks *tracks;
	const struct hvsan_leak_scan *request; /* untrusted */
	struct stale_ranges *stale;
	size_t nr_suspects;
};

/* Clear @unreached in each suspect that can be reached. -EPROTO for a bad request, or -ENOMEM. */
int scan_for_pointers(const struct scan_inputs *inputs);

#endif
