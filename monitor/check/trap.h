/* SPDX-License-Identifier: MIT */
/* One stage-2 fault, as trap.c carries it out and access.c judges it. */
#ifndef HVSAN_MONITOR_CHECK_TRAP_H
#define HVSAN_MONITOR_CHECK_TRAP_H

#include "arch/insn.h"
#include "monitor/state.h"

struct trap {
	struct vcpu *vcpu;
	struct cpu_state *cpu;
	struct insn insn;
	struct {
		gva_t gva;
		gpa_t gpa;
	} closed[MAX_STEP_PAGES];
	unsigned int nr_closed;
	struct insn_limits limits;
	uint64_t bad_bytes;    /* in all the bad accesses so far */
	unsigned int bad_call; /* the traits of the block routine that made them, if one did */
	bool late;	       /* a bug is only contained: the agent reports it asynchronously */
};

/* Check the accesses of @trap's instruction. Only a trap's first bad one is reported. */
void trap_check(struct monitor *m, struct trap *trap);

/* The instruction at @pc has been run. If it was part of a block routine, so is the rest. */
void trap_finish_call(struct monitor *m, struct trap *trap, gva_t pc);
/* Leave a block routine that has made a bad access. False if there is none, or no way out. */
bool trap_abandon_call(const struct monitor *m, struct trap *trap);

#endif
