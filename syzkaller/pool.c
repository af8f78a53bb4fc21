// SPDX-License-Identifier: MIT
#include "syzkaller/pool.h"

#include <errno.h>
#include <stdlib.h>

#include "launch/supervise/direct.h"
#include "launch/supervise/outcome.h"
#include "launch/user/stop.h"
#include "syzkaller/methods.h"
#include "util/clock.h"

#define TICK_MS 100
#define LOGS_EVERY_MS 2000
#define RESULTS_EVERY_MS 15000
/* What the guests get to end in. */
#define GRACE_MS 20000

struct awaited {
	struct pollfd rpc[2], stop;
	struct machine_fds machines[];
};

struct pool {
	struct rpc *rpc;
	struct machines machines;
	struct awaited *fds;
	struct run_outputs *outputs;
	struct boot_listener listener, to_results;

	int signal;
	uint64_t nr_reports, logs_told_ms, results_written_ms;
	bool has_news;
};

static void on_finding(void *context, const struct finding *finding)
{
	struct pool *pool = context;

	pool->nr_reports += !finding->is_warning;
	pool->has_news = true;
	pool->to_results.on_finding(pool->to_results.context, finding);
}

static void on_warning(void *context, const char *sentence)
{
	const struct pool *pool = context;

	pool->to_results.on_warning(pool->to_results.context, sentence);
}

static void on_coverage(void *context, const struct block_map *map)
{
	struct pool *pool = context;

	pool->has_news = true;
	pool->to_results.on_coverage(pool->to_results.context, map);
}

static void serve_once(struct pool *pool)
{
	struct machines *machines = &pool->machines;
	struct awaited *fds = pool->fds;

	rpc_await(pool->rpc, fds->rpc);
	fds->stop = (struct pollfd){ stop_fd(), POLLIN, 0 };
	for (unsigned int i = 0; i < machines->count; i++)
		machine_await(&machines->items[i], &fds->machines[i]);
	poll((struct pollfd *)fds,
	     (sizeof(*fds) + machines->count * sizeof(fds->machines[0])) / sizeof(struct pollfd),
	     TICK_MS);
	if (fds->stop.revents)
		pool->signal = stop_take();
	for (unsigned int i = 0; i < machines->count; i++)
		machine_serve(&machines->items[i], &fds->machines[i]);
	rpc_serve(pool->rpc, fds->rpc);
}

static void do_chores(struct pool *pool)
{
	uint64_t now = monotonic_ms();

	if (now - pool->logs_told_ms >= LOGS_EVERY_MS) {
		methods_tell_no_logs(&pool->machines);
		pool->logs_told_ms = now;
	}
	if (pool->has_news && now - pool->results_written_ms >= RESULTS_EVERY_MS) {
		results_write_so_far(pool->outputs->results);
		pool->has_news = false;
		pool->results_written_ms = monotonic_ms();
	}
}

static void serve_manager(struct pool *pool)
{
	for (;;) {
		struct call *call;

		while ((call = rpc_take(pool->rpc))) {
			methods_dispatch(&pool->machines, call);
			for (unsigned int i = 0; i < pool->machines.count; i++)
				runs_serve(&pool->machines.items[i].runs);
		}
		if (pool->rpc->has_ended || pool->signal)
			return;
		serve_once(pool);
		do_chores(pool);
	}
}

static bool has_processes(const struct machines *machines)
{
	for (unsigned int i = 0; i < machines->count; i++) {
		if (machines->items[i].guest.pid)
			return true;
	}
	return false;
}

static int conclude(struct pool *pool)
{
	struct machines *machines = &pool->machines;
	const struct run_result result = pool->signal ? result_of_signal(pool->signal)
						      : (struct run_result){ .end = END_EXITED };
	uint64_t deadline = monotonic_ms() + GRACE_MS;
	struct monitor_summary total = { 0 };

	for (unsigned int i = 0; i < machines->count; i++)
		machine_end(&machines->items[i]);
	methods_tell_no_logs(machines);
	rpc_close(pool->rpc);
	pool->rpc->has_ended = true;
	for (pool->signal = 0;
	     has_processes(machines) && !pool->signal && monotonic_ms() < deadline;)
		serve_once(pool);
	for (unsigned int i = 0; i < machines->count; i++) {
		summary_add_boot(&total, &machines->items[i].guest.end.summary);
		machine_free(&machines->items[i]);
	}
	total.reports = pool->nr_reports;
	pool->outputs->reported = pool->nr_reports;
	return outputs_finish(pool->outputs, total.agent_ready ? &total : NULL, result);
}

int pool_run(void *context, const struct prepared_run *run, struct error *err)
{
	const struct pool_plan *plan = context;
	struct pool pool = {
		.rpc = plan->rpc,
		.machines = { .items = calloc(plan->nr_guests, sizeof(struct machine)),
			      .count = plan->nr_guests },
		.fds = malloc(sizeof(struct awaited) +
			      plan->nr_guests * sizeof(struct machine_fds)),
		.outputs = run->outputs,
		.listener = { .context = &pool,
			      .on_finding = on_finding,
			      .on_warning = on_warning,
			      .on_coverage = on_coverage },
		.to_results = outputs_listener(run->outputs),
	};
	int ret;

	if (pool.machines.items && pool.fds) {
		for (unsigned int i = 0; i < plan->nr_guests; i++)
			pool.machines.items[i] = (struct machine){ .run = run,
								   .listener = &pool.listener,
								   .index = i };
		serve_manager(&pool);
		ret = conclude(&pool);
	} else {
		ret = fail(err, -ENOMEM, "out of memory");
	}
	free(pool.machines.items);
	free(pool.fds);
	return ret;
}
