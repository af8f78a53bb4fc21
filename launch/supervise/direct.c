// SPDX-License-Identifier: MIT
#include "launch/supervise/direct.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "launch/supervise/replay.h"
#include "launch/supervise/server.h"
#include "launch/supervise/sweep.h"
#include "launch/user/messages.h"

static void on_finding(void *context, const struct finding *finding)
{
	const struct run_outputs *outputs = context;

	progress_clear();
	results_finding(outputs->results, finding);
}

static void on_warning(void *context, const char *sentence)
{
	const struct run_outputs *outputs = context;

	progress_clear();
	results_warning(outputs->results, sentence);
}

static void on_stdout(void *context, const char *bytes, size_t len)
{
	const struct run_outputs *outputs = context;

	results_stdout(outputs->results, bytes, len);
}

static void on_coverage(void *context, const struct block_map *map)
{
	const struct run_outputs *outputs = context;

	results_coverage(outputs->results, map);
}

static int on_end(void *outputs, const struct monitor_summary *summary, struct run_result result)
{
	return outputs_finish(outputs, summary, result);
}

struct boot_listener outputs_listener(struct run_outputs *outputs)
{
	return (struct boot_listener){ outputs,	    on_finding, on_warning, on_stdout,
				       on_coverage, on_end,	NULL };
}

int direct_run(const struct run_inputs *inputs, const struct run_files *files,
	       struct run_outputs *outputs, struct error *err)
{
	const struct vm_driver replayer = replay_driver(inputs);
	struct boot_listener listener = outputs_listener(outputs);
	const char *site = inputs->spec->checks.fail_alloc;
	struct sweep_progress *replay = NULL;
	int ret;

	if (inputs_are_served(inputs)) {
		results_discard(outputs->results);
		outputs->results = NULL;
		return server_run(inputs, files, outputs, (int)inputs->handover->server_fd);
	}
	if (inputs->source == INPUTS_REPLAYED)
		listener.driver = &replayer;
	if (run_spec_is_sweep(inputs->spec))
		return sweep_run(inputs, files, outputs, &listener, err);
	if (site) {
		replay = calloc(1, sizeof(*replay));
		if (!replay)
			return fail(err, -ENOMEM, "out of memory");
		snprintf(replay->sweep.only, sizeof(replay->sweep.only), "%s", site);
	}
	ret = boot_guest(inputs, files, outputs, &listener, replay, err);
	free(replay);
	return ret;
}
