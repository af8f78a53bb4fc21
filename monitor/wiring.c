// SPDX-License-Identifier: MIT
#include "monitor/wiring.h"

static void wire_heap(struct monitor *m)
{
	m->tracks = (struct tracks){
		.params = &m->config.params,
		.symbols = m->symbols,
		.depot = &m->shadow->depot,
		.memos = m->shadow->memos,
		.queue = &m->queue,
	};
	m->heap = (struct heap){
		.mode = m->config.checks.mode,
		.machine = &m->machine,
		.agent = &m->agent,
		.shadow = m->shadow,
		.tracks = &m->tracks,
		.counts = &m->counts,
	};
	m->pool_events = (struct pool_events){
		.ram = m->machine.ram,
		.heap = &m->heap,
		.shadow = m->shadow,
		.tracks = &m->tracks,
		.counts = &m->counts,
		.queue = &m->queue,
	};
}

static void wire_checks(struct monitor *m)
{
	m->describer = (struct describer){
		.mode = m->config.checks.mode,
		.ram = m->machine.ram,
		.agent = &m->agent,
		.shadow = m->shadow,
		.symbols = m->symbols,
		.tracks = &m->tracks,
		.watches = &m->watches,
		.debug_files = m->inspector.debug_files,
	};
	m->reporter = (struct reporter){
		.params = &m->config.params,
		.suppressions = m->config.suppressions,
		.ram = m->machine.ram,
		.agent = &m->agent,
		.symbols = m->symbols,
		.describer = &m->describer,
		.queue = &m->queue,
		.guest_scan = m->guest_scan,
		.has_events = m->config.has_events,
		.warnings_are_errors = m->config.checks.warnings_are_errors,
	};
	m->checker = (struct checker){
		.mode = m->config.checks.mode,
		.params = &m->config.params,
		.ram = m->machine.ram,
		.agent = &m->agent,
		.symbols = m->symbols,
		.shadow = m->shadow,
		.reporter = &m->reporter,
		.queue = &m->queue,
	};
	m->leaks = (struct leak_finder){
		.describer = &m->describer,
		.reporter = &m->reporter,
	};
	m->injector = (struct injector){
		.config = &m->config.fail_alloc,
		.watches = &m->watches,
		.tracks = &m->tracks,
		.reporter = &m->reporter,
	};
}

static void wire_exits(struct monitor *m)
{
	m->rings = (struct rings){
		.ram = m->machine.ram,
		.agent = &m->agent,
		.handlers = &m->hypercalls.events,
		.quarantines = m->shadow->quarantines,
	};
	m->window = (struct window){
		.machine = &m->machine,
	};
	m->block_calls = (struct block_calls){
		.ram = m->machine.ram,
		.symbols = m->symbols,
		.shadow = m->shadow,
		.checker = &m->checker,
	};
	m->handshake = (struct handshake){
		.checks = &m->config.checks,
		.params = &m->config.params,
		.watches = &m->watches,
		.machine = &m->machine,
		.feeds_inputs = m->config.inputs != INPUTS_NONE,
		.quarantine_bytes = m->shadow->quarantines[QUARANTINE_WATCHED].limit,
		.agent = &m->agent,
		.symbols = m->symbols,
	};
	m->patching = (struct patching){
		.ram = m->machine.ram,
		.twins = symbols_twins(m->symbols),
		.queue = &m->queue,
		.counts_branches = m->config.counts_branches,
		.can_be_stepped = m->config.can_be_stepped,
		.plans = m->config.plans,
		.traces_inputs = m->config.inputs == INPUTS_FUZZED,
		.kernel = { .image = m->config.kernel,
			    .symbols = m->symbols,
			    .watches = &m->watches,
			    .queue = &m->queue },
	};
	m->feed = (struct feed){
		.machine = &m->machine,
	};
	m->faults = (struct fault_handler){
		.twins = symbols_twins(m->symbols),
		.ram = m->machine.ram,
		.agent = &m->agent,
		.shadow = m->shadow,
		.rings = &m->rings,
		.heap = &m->heap,
		.checker = &m->checker,
		.block_calls = &m->block_calls,
		.window = &m->window,
		.reporter = &m->reporter,
		.queue = &m->queue,
	};
	m->hypercalls = (struct hypercalls){
		.ram = m->machine.ram,
		.agent = &m->agent,
		.handshake = &m->handshake,
		.rings = &m->rings,
		.events = { &m->heap, &m->pool_events, &m->checker },
		.window = &m->window,
		.block_calls = &m->block_calls,
		.checker = &m->checker,
		.reporter = &m->reporter,
		.queue = &m->queue,
		.watches = &m->watches,
		.symbols = m->symbols,
		.shadow = m->shadow,
		.leaks = &m->leaks,
		.injector = &m->injector,
		.patching = &m->patching,
		.feed = &m->feed,
	};
}

void monitor_wire(struct monitor *m)
{
	wire_heap(m);
	wire_checks(m);
	wire_exits(m);
}

void monitor_lock(struct monitor *m)
{
	pthread_mutex_lock(&m->lock);
}

void monitor_unlock(struct monitor *m)
{
	struct report_batch batch = queue_take(&m->queue);

	pthread_mutex_unlock(&m->lock);
	queue_deliver(&m->queue, batch);
}

void monitor_find_gaps(struct monitor *m)
{
	bool needs_sites = m->config.checks.leaks || m->config.fail_alloc.sweep;
	uint64_t agents = m->agent.shared->gaps;

	if (agents & BIT(HVSAN_GAP_DMA_MAPPINGS))
		queue_gap(
			&m->queue, GAP_DMA_MAPPINGS,
			"too many DMA mappings were in force at once; the frees of some buffers were not checked");
	if (agents & BIT(HVSAN_GAP_BOUNDS))
		queue_gap(&m->queue, GAP_NO_BOUNDS,
			  "some objects had only guard pages, for lack of memory; raise --memory");
	if ((agents & BIT(HVSAN_GAP_SPENT_WARNING)) && m->reporter.hid_a_complaint)
		queue_gap(
			&m->queue, GAP_SILENCED_KERNEL,
			"a warning that the kernel gives once kept coming, and was left spent; it may hide other bugs");
	if (needs_sites && (m->tracks.warned_full || m->hypercalls.warned_no_symbols))
		m->queue.gaps |= BIT(GAP_UNKNOWN_SITES);
	if (m->patching.counts.modules_left)
		m->queue.gaps |= BIT(GAP_UNPATCHED_MODULE);
}
