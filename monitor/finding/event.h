/* SPDX-License-Identifier: MIT */
/* A moment that is worth halting the guest for: a report, an oops or a panic. */
#ifndef HVSAN_MONITOR_FINDING_EVENT_H
#define HVSAN_MONITOR_FINDING_EVENT_H

#include "arch/cpu.h"

struct monitor_event {
	char title[320]; /* escaped, and fit to follow "at"; empty if there is no event */
	/* The bad access is still to be made. To go on, call monitor_fault() again. */
	bool precedes_access;
	/* The vCPU has left the code at fault, for an exception's handler, say. */
	bool has_own_registers;
	struct cpu_state cpu;
};

#endif
