/* SPDX-License-Identifier: MIT */
/*
 * Halting the guest for a debugger or a core dump. A vCPU that meets a cause holds all of them.
 * Once none runs, the main thread may read and change their state, and lets them go on.
 */
#ifndef HVSAN_VMM_DEBUG_HALT_H
#define HVSAN_VMM_DEBUG_HALT_H

#include "monitor/monitor.h"

struct vm;
struct vcpu;

/* If several vCPUs have one, the last of these is told first. */
enum halt_cause {
	HALT_NONE,
	HALT_BREAKPOINT,
	HALT_STEP,
	HALT_EVENT, /* the monitor's: a report, an oops or a panic */
};

/* The vCPU's own while it runs, and the main thread's while it does not. */
struct vcpu_halt {
	bool held; /* guarded by the VM's lock */
	enum halt_cause cause;
	struct monitor_event event; /* the last, until the vCPU runs again */

	/* What to do when it goes on. */
	bool step;
	bool registers_changed;
};

/* For a vCPU's thread. */

/* Before each entry to the guest: halt for an event of the monitor's, or at the end of a step. */
void halt_if_due(struct vcpu *vcpu);
/* Returns 1 if the exit was for a breakpoint and has been dealt with, 0 if not, or -errno. */
int halt_at_breakpoint(struct vcpu *vcpu, struct error *err);
/* Give KVM what the debugger has asked for, before @vcpu enters the guest again. */
int halt_leave(struct vcpu *vcpu, struct error *err);

/* For the main thread. */

void halt_all(struct vm *vm);
bool halt_is_complete(struct vm *vm);
/* Let the vCPUs in @mask, a bit for each, go on. */
void halt_release(struct vm *vm, unsigned int mask);

#endif
