/* SPDX-License-Identifier: MIT */
/* The rounds of --fail-alloc in one boot: their progress, their time, and what is expected of them.
 */
#ifndef HVSAN_LAUNCH_SUPERVISE_ROUNDS_H
#define HVSAN_LAUNCH_SUPERVISE_ROUNDS_H

#include "launch/supervise/console.h"
#include "launch/supervise/outcome.h"

/* What one boot leaves for the next. Starts out zeroed. */
struct sweep_progress {
	struct sweep sweep;
	unsigned int round_timeout; /* seconds; 0 until the first round has ended */
};

struct rounds {
	const struct run_spec *spec;
	struct sweep_progress *progress; /* NULL without --fail-alloc */
	struct vm *vm;			 /* for the caller to set before it runs */
	uint64_t started_ms;
	/* A sweep is past its first round, so the command's tests are no longer results. */
	_Atomic bool expects_trouble;
};

void rounds_init(struct rounds *rounds, const struct run_spec *spec,
		 struct sweep_progress *progress);
struct sweep_config rounds_config(struct rounds *rounds);
/* The seconds that a round may take, or the run if it has none; 0 for no limit. */
unsigned int rounds_timeout(const struct rounds *rounds);

/* After outcome_decide(): excuse what a failed allocation explains, and report what it does not. */
void rounds_conclude(struct rounds *rounds, struct monitor *monitor,
		     const struct console_log *console, struct guest_end *end,
		     struct outcome *outcome);

#endif
