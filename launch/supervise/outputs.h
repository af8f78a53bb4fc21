/* SPDX-License-Identifier: MIT */
/* The files that a run writes, from before it boots until it has an exit status. */
#ifndef HVSAN_LAUNCH_SUPERVISE_OUTPUTS_H
#define HVSAN_LAUNCH_SUPERVISE_OUTPUTS_H

#include "launch/debug/debugging.h"
#include "results/results.h"

struct run_outputs {
	const struct run_spec *spec;
	struct results *results; /* NULL once they are written */
	int console_fd;		 /* negative without --console */
	int events_fd;		 /* negative unless the run is managed */
	struct debugging debugging;
	bool reported; /* the hvsan in the emulated host has made a report */
};

/* @inputs may have failed its checks. Call outputs_close() even if this fails. */
int outputs_open_results(struct run_outputs *outputs, const struct run_inputs *inputs,
			 struct error *err);
int outputs_open_streams(struct run_outputs *outputs, const struct run_inputs *inputs,
			 struct error *err);

/* Each of these three writes the results, and returns hvsan's exit status. */

/* @summary is NULL if no guest ran in this process. */
int outputs_finish(struct run_outputs *outputs, const struct monitor_summary *summary,
		   struct run_result result);
/* The hvsan in the emulated host has rendered @documents, and exited with @status. */
int outputs_adopt(struct run_outputs *outputs, const struct text documents[NR_FORMATS], int status);
/* A step of the run has failed with @ret and @err, or was cut short by a stop signal. */
int outputs_give_up(struct run_outputs *outputs, int ret, const struct error *err);

void outputs_close(struct run_outputs *outputs);

#endif
