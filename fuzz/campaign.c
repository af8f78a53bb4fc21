// SPDX-License-Identifier: MIT
#include "fuzz/campaign.h"

#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

#include "fuzz/fuzzer.h"
#include "launch/supervise/direct.h"
#include "launch/supervise/outcome.h"
#include "launch/user/messages.h"
#include "launch/user/stop.h"
#include "util/clock.h"

#define DEFAULT_HANG_SECONDS 10
#define TICK_MS 100
#define LINE_ON_TERMINAL_MS 1000
#define LINE_IN_LOG_MS 30000
/* What a guest gets to end in, beyond its longest trial. */
#define GRACE_MS 120000

struct overseer {
	struct campaign campaign;
	struct boot_listener to_results;
	struct start_line start;
	size_t nr_inputs_before;
	int signal;
	uint64_t ended_ms;
	uint64_t line_ms, line_runs; /* at the last progress line */
	unsigned int nr_started;
	struct fuzzer fuzzers[];
};

static void on_finding(void *context, const struct finding *finding)
{
	struct overseer *overseer = context;

	pthread_mutex_lock(&overseer->campaign.lock);
	overseer->campaign.nr_reports += !finding->is_warning;
	overseer->to_results.on_finding(overseer->to_results.context, finding);
	pthread_mutex_unlock(&overseer->campaign.lock);
}

static void on_warning(void *context, const char *sentence)
{
	const struct overseer *overseer = context;

	overseer->to_results.on_warning(overseer->to_results.context, sentence);
}

static void on_coverage(void *context, const struct block_map *map)
{
	const struct overseer *overseer = context;

	overseer->to_results.on_coverage(overseer->to_results.context, map);
}

static void show_progress(struct overseer *overseer, uint64_t now)
{
	struct campaign *campaign = &overseer->campaign;
	bool on_terminal = isatty(STDERR_FILENO);
	uint64_t since = max_u64(overseer->line_ms, campaign->started_ms), runs = campaign->nr_runs;
	uint64_t seconds = (now - campaign->started_ms) / 1000;
	unsigned int bugs = campaign->nr_reports;

	if (now < since + (on_terminal ? LINE_ON_TERMINAL_MS : LINE_IN_LOG_MS))
		return;
	pthread_mutex_lock(&campaign->lock);
	(on_terminal ? progress : say)(
		"%" PRIu64 ":%02" PRIu64 ", %" PRIu64 " runs a second, %" PRIu64
		"%% of blocks, %zu inputs, %u bug%s",
		seconds / 60, seconds % 60, (runs - overseer->line_runs) * 1000 / (now - since),
		campaign->blocks_reached * 100 / (campaign->blocks ?: 1),
		campaign->corpus->inputs.count, bugs, bugs == 1 ? "" : "s");
	pthread_mutex_unlock(&campaign->lock);
	overseer->line_ms = now;
	overseer->line_runs = runs;
}

static bool all_are_done(const struct overseer *overseer)
{
	for (unsigned int i = 0; i < overseer->start.nr_fuzzers; i++) {
		if (!overseer->fuzzers[i].is_done)
			return false;
	}
	return true;
}

static void kill_guests(const struct overseer *overseer)
{
	for (unsigned int i = 0; i < overseer->nr_started; i++)
		served_kill(&overseer->fuzzers[i].tester.runner.guest);
}

/* A guest that is still booting has nothing to lose, and a second signal brooks no delay. */
static void oversee(struct overseer *overseer)
{
	struct campaign *campaign = &overseer->campaign;
	uint64_t limit_ms = campaign->options->time.seconds * UINT64_C(1000);

	while (!all_are_done(overseer)) {
		int signal = poll(&(struct pollfd){ stop_fd(), POLLIN, 0 }, 1, TICK_MS) > 0
				     ? stop_take()
				     : 0;
		uint64_t started = campaign->started_ms, now = monotonic_ms();

		if (signal || (started && limit_ms && now - started >= limit_ms))
			campaign->is_over = true;
		if (campaign->is_over && !overseer->ended_ms)
			overseer->ended_ms = now;
		if ((signal && (!started || now - overseer->ended_ms > LINE_ON_TERMINAL_MS)) ||
		    (campaign->is_over &&
		     now - overseer->ended_ms >
			     GRACE_MS + (uint64_t)THOROUGH_LIMIT * campaign->hang_ms))
			kill_guests(overseer);
		overseer->signal = overseer->signal ?: signal;
		if (started && !campaign->is_over)
			show_progress(overseer, now);
	}
}

static void tell_of_work(const struct overseer *overseer)
{
	const struct campaign *campaign = &overseer->campaign;
	uint64_t ms = max_u64((overseer->ended_ms ?: monotonic_ms()) - campaign->started_ms, 1);
	size_t nr_inputs = campaign->corpus->inputs.count;
	struct text line = { 0 };
	double stability = 101;

	text_printf(&line, "%" PRIu64 " runs in %" PRIu64 " s, %" PRIu64 " a second",
		    (uint64_t)campaign->nr_runs, ms / 1000, campaign->nr_runs * 1000 / ms);
	if (campaign->nr_restores)
		text_printf(&line, "; %" PRIu64 " restores of %.1f ms",
			    (uint64_t)campaign->nr_restores,
			    (double)campaign->restore_us / 1000 / (double)campaign->nr_restores);
	for (unsigned int i = 0; i < overseer->start.nr_fuzzers; i++) {
		if (overseer->fuzzers[i].stability >= 0 &&
		    overseer->fuzzers[i].stability < stability)
			stability = overseer->fuzzers[i].stability;
	}
	if (stability <= 100)
		text_printf(&line, "; %d%% stable", (int)stability);
	say("%s; %zu input%s in %s, %zu of them new", text_str(&line), nr_inputs,
	    nr_inputs == 1 ? "" : "s", campaign->corpus->folder,
	    nr_inputs - overseer->nr_inputs_before);
	text_free(&line);
}

/*
 * The first failure. A guest that has ended by itself has said why, unless its program just
 * ended.
 */
static struct run_result result_of(struct overseer *overseer)
{
	struct run_result result = { .end = END_EXITED };

	if (overseer->signal)
		return result_of_signal(overseer->signal);
	for (unsigned int i = 0; result.end == END_EXITED && i < overseer->start.nr_fuzzers; i++) {
		struct fuzzer *fuzzer = &overseer->fuzzers[i];

		result = fuzzer->tester.runner.guest.end.result;
		if (!fuzzer->ret || (fuzzer->ret == -ECHILD && result.end != END_EXITED))
			continue;
		if (fuzzer->ret == -ECHILD)
			error_format(&fuzzer->err,
				     "the guest %s before its first input, so nothing was fuzzed",
				     overseer->campaign.nr_reports ? "met a bug" : "ended");
		say("%s", fuzzer->err.text);
		result = (struct run_result){ END_ERROR, 0, EXIT_TROUBLE, fuzzer->err.text, NULL };
	}
	return result;
}

static int conclude(struct overseer *overseer)
{
	struct campaign *campaign = &overseer->campaign;
	struct run_result result = result_of(overseer);
	struct monitor_summary total = { 0 };

	for (unsigned int i = 0; i < overseer->start.nr_fuzzers; i++)
		summary_add_boot(&total, &overseer->fuzzers[i].tester.runner.guest.end.summary);
	/* The guests have counted every input that met a known bug. */
	total.reports = campaign->nr_reports;
	total.complaints = total.unreported = 0;
	campaign->run->outputs->reported = campaign->nr_reports;
	if (campaign->nr_runs)
		tell_of_work(overseer);
	return outputs_finish(campaign->run->outputs, total.agent_ready ? &total : NULL, result);
}

/* A thread that cannot start would leave the others waiting for it for ever. */
static int start(struct overseer *overseer, struct error *err)
{
	unsigned int count = overseer->start.nr_fuzzers;
	int ret = 0;

	while (!ret && overseer->nr_started < count) {
		struct fuzzer *fuzzer = &overseer->fuzzers[overseer->nr_started];

		*fuzzer = (struct fuzzer){ .tester.runner.campaign = &overseer->campaign,
					   .start = &overseer->start,
					   .index = overseer->nr_started++,
					   .stability = -1 };
		ret = served_start(&fuzzer->tester.runner.guest, overseer->campaign.run, NULL, err);
	}
	pthread_barrier_init(&overseer->start.barrier, NULL, count);
	for (unsigned int i = 0; !ret && i < count; i++) {
		if (!pthread_create(&overseer->fuzzers[i].thread, NULL, fuzzer_main,
				    &overseer->fuzzers[i]))
			continue;
		say("cannot start a thread for each guest; raise ulimit -u");
		_exit(EXIT_TROUBLE);
	}
	return ret;
}

int campaign_run(void *context, const struct prepared_run *run, struct error *err)
{
	struct campaign_plan *plan = context;
	unsigned int count = plan->afl[0] ? plan->options->guests ?: 1 : 1;
	struct overseer *overseer =
		calloc(1, sizeof(*overseer) + count * sizeof(overseer->fuzzers[0]));
	struct campaign *campaign;
	int ret;

	if (!overseer)
		return fail(err, -ENOMEM, "out of memory");
	campaign = &overseer->campaign;
	campaign->options = plan->options;
	campaign->run = run;
	campaign->listener = (struct boot_listener){ .context = overseer,
						     .on_finding = on_finding,
						     .on_warning = on_warning,
						     .on_coverage = on_coverage };
	campaign->is_read_only = !plan->afl[0];
	campaign->hang_ms =
		min_u64(run->inputs->spec->timeout ?: DEFAULT_HANG_SECONDS, 86400) * 1000;
	campaign->corpus = &plan->corpus;
	pthread_mutex_init(&campaign->lock, NULL);
	overseer->to_results = outputs_listener(run->outputs);
	overseer->start.afl = plan->afl;
	overseer->start.nr_fuzzers = count;
	overseer->nr_inputs_before = plan->corpus.inputs.count;

	ret = start(overseer, err);
	if (!ret) {
		oversee(overseer);
		for (unsigned int i = 0; i < count; i++)
			pthread_join(overseer->fuzzers[i].thread, NULL);
		ret = conclude(overseer);
	}
	for (unsigned int i = 0; i < overseer->nr_started; i++)
		tester_free(&overseer->fuzzers[i].tester);
	if (overseer->start.folder[0])
		remove_tree(overseer->start.folder);
	sequence_free(&overseer->start.seeds);
	free(overseer);
	return ret;
}
