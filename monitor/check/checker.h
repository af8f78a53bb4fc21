/* SPDX-License-Identifier: MIT */
/* What every check in this folder works from, and the test of a range that they all share. */
#ifndef HVSAN_MONITOR_CHECK_CHECKER_H
#define HVSAN_MONITOR_CHECK_CHECKER_H

#include "monitor/check/cut_copies.h"
#include "monitor/finding/reporter.h"

struct checker {
	const struct mode *mode;
	const struct kasan_params *params;
	const struct guest_ram *ram;
	const struct guest_agent *agent;
	const struct symbols *symbols;
	struct shadow *shadow;
	struct reporter *reporter;
	struct report_queue *queue;

	gva_t last_unchecked[MONITOR_MAX_CPUS]; /* where each vCPU went wrong with its checks off */
	struct cut_copies cut_copies;
	bool has_variables;	/* an instrumented module has been loaded */
	bool has_inline_checks; /* some module has been loaded that reads the guest's shadow inline
				 */
};

enum tag_match compare_tag(const struct checker *checker, gva_t pointer);
/* Check a range against the shadow, and fill in @bug if it is bad. */
bool bug_in_range(const struct checker *checker, gva_t pointer, uint64_t size, bool write,
		  struct bug *bug);
/* If @bug is a write, the damage that it does to a redzone is not to be found again at the free. */
void note_bad_write(struct checker *checker, const struct bug *bug);

/* By hvsan_disable_current(), for the task or the interrupt that @cpu is in. */
bool checks_are_off(const struct checker *checker, unsigned int vcpu, const struct cpu_state *cpu);

#endif
