/* SPDX-License-Identifier: MIT */
/* The quick first step of a run: check its description against the host's files, and find them. */
#ifndef HVSAN_LAUNCH_PREPARE_INPUTS_H
#define HVSAN_LAUNCH_PREPARE_INPUTS_H

#include "launch/emulated/devices.h"
#include "launch/kernel/kernel.h"
#include "launch/protocol/handover.h"
#include "launch/protocol/managed.h"
#include "launch/spec.h"
#include "monitor/monitor.h"

#define MAX_SUPPRESSION_FILES 16

struct run_inputs {
	const struct run_spec *spec;
	const struct handover
		*handover; /* NULL unless this hvsan runs in another's emulated host */
	const struct managed_spec *managed; /* NULL unless the run is managed */

	struct kernel kernel;
	struct kasan_params params;
	struct text kernel_arguments; /* the user's, and what they need beside them */
	bool interactive;	      /* a shell on the user's terminal */
	enum input_source source;
	int replay_fd;

	struct suppressions *suppressions;
	/* A copy in memory of each file, since one that is a pipe can be read only once. */
	int suppression_fds[MAX_SUPPRESSION_FILES];
	size_t nr_suppression_fds;

	/* Absolute, with links resolved. */
	char root[PATH_MAX]; /* empty for BusyBox */
	struct string_list shares, disks;

	struct emulated_devices devices;
};

/* Call inputs_free() even if this fails. */
int inputs_check(struct run_inputs *inputs, const struct run_spec *spec,
		 const struct handover *handover, const struct managed_spec *managed,
		 struct error *err);
void inputs_free(struct run_inputs *inputs);

/* Whether they come from another process, one after another: see supervise/server.h. */
static inline bool inputs_are_served(const struct run_inputs *inputs)
{
	return inputs->source == INPUTS_FUZZED || inputs->source == INPUTS_SESSIONS;
}

/* The RAM that the guest gets for the agent, on top of --memory. */
uint64_t inputs_arena_size(const struct run_inputs *inputs);

#endif
