// SPDX-License-Identifier: MIT
/*
 * memcpy() and its kin, where they are loops. The monitor runs on through such a call, checking
 * each access, so that it costs one exit, and a bad one makes one report.
 */
#include "monitor/check/routines.h"
#include "monitor/check/trap.h"

/* Then interrupts and other vCPUs get their turn. */
#define MAX_ACCESSES 4096
/* The CPU is faster once the call has left the closed pages behind. */
#define MAX_OPEN_ACCESSES 32
/* Well short of the far side of a guard page, or of the slack before an object. */
#define MAX_BAD_BYTES 256

void block_calls_init(struct monitor *m)
{
	static const char *const names[NR_BLOCK_ROUTINES] = {
		"memcpy", "memmove", "memset", "__arch_copy_from_user", "__arch_copy_to_user",
	};

	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		struct symbol symbol;

		if (symbols_find(m->symbols, symbols_address(m->symbols, names[i]), 0, &symbol))
			m->block_routines[i] = (struct code_range){ symbol.start, symbol.size };
	}
}

static bool in_block_routine(const struct monitor *m, gva_t pc)
{
	for (size_t i = 0; i < ARRAY_SIZE(m->block_routines); i++) {
		if (pc - m->block_routines[i].start < m->block_routines[i].size)
			return true;
	}
	return false;
}

bool trap_abandon_call(const struct monitor *m, struct trap *trap)
{
	struct call_site sites[2];

	if (!trap->bad_call || symbols_unwind(m->symbols, m->ram, trap->cpu, sites, 2) != 2)
		return false;
	cpu_return_to(trap->cpu, sites[1].pc, sites[1].sp);
	if (trap->bad_call & ROUTINE_USER_COPY)
		cpu_set_result(trap->cpu, 0); /* bytes not copied */
	return true;
}

/* After a page fault a bad call would go on, and be found bad a second time. */
static bool emulate_without_fault(struct monitor *m, struct trap *trap)
{
	struct cpu_state after = *trap->cpu;

	if (insn_emulate(m->ram, &after, &trap->insn, &trap->limits) ||
	    !in_block_routine(m, cpu_pc(&after)))
		return false;
	*trap->cpu = after;
	return true;
}

/* Returns whether the vCPU was left in the middle of the routine. */
static bool run_on(struct monitor *m, struct trap *trap)
{
	unsigned int open = 0;

	for (unsigned int i = 0; in_block_routine(m, cpu_pc(trap->cpu)); i++) {
		enum insn_next next = insn_advance(m->ram, trap->cpu, &trap->insn);
		gva_t page;

		if (next != NEXT_ACCESS)
			return next != NEXT_RETURN;
		page = ALIGN_DOWN(trap->insn.accesses[0].addr, GUEST_PAGE_SIZE);
		open = trap->bad_bytes || shadow_wants_closed(m->shadow, page) ? 0 : open + 1;
		if (i == MAX_ACCESSES || open > MAX_OPEN_ACCESSES ||
		    trap->bad_bytes >= MAX_BAD_BYTES)
			return true;
		trap_check(m, trap);
		if (trap->bad_call
			    ? !emulate_without_fault(m, trap)
			    : insn_emulate(m->ram, trap->cpu, &trap->insn, &trap->limits) != 0)
			return true;
	}
	return false; /* it has taken a page fault */
}

void trap_finish_call(struct monitor *m, struct trap *trap, gva_t pc)
{
	if (!in_block_routine(m, pc) || run_on(m, trap))
		trap_abandon_call(m, trap);
}
