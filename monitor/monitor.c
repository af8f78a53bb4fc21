// SPDX-License-Identifier: MIT
/* The monitor's entry points for exits, and its beginning and end. */
#include "monitor/monitor.h"

#include <errno.h>
#include <inttypes.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>

#include "monitor/check/calls.h"
#include "monitor/wiring.h"
#include "shadow/records.h"

static void on_guest_finding(void *reporter, const struct finding *finding)
{
	report_guest_finding(reporter, finding);
}

int monitor_create(struct monitor **monitor, const struct monitor_config *config, struct error *err)
{
	const struct report_sink sink = { config->context, config->on_finding, config->on_warning };
	struct monitor *m = calloc(1, sizeof(*m));
	struct debug_files *debug_files;
	int error;

	if (!m)
		return fail(err, -ENOMEM, "no memory for the monitor");
	m->config = *config;
	pthread_mutex_init(&m->lock, NULL);
	debug_files = debug_files_create(config->debug_files, config->nr_debug_files);
	m->inspector = (struct inspector){
		.describer = &m->describer,
		.reporter = &m->reporter,
		.kernel = config->kernel,
		.debug_files = debug_files_create(config->debug_files, config->nr_debug_files),
	};
	queue_init(&m->queue, sink, debug_files);
	m->guest_scan = guest_scan_create(on_guest_finding, &m->reporter);

	error = watch_list_init(&m->watches, config->checks.heap, config->watches,
				config->nr_watches, err);
	if (!error && (!debug_files || !m->inspector.debug_files || !m->guest_scan))
		error = fail(err, -ENOMEM, "no memory for the monitor");
	if (!error)
		error = symbols_create(&m->symbols, config->kernel, err);
	if (error) {
		monitor_destroy(m);
		return error;
	}
	*monitor = m;
	return 0;
}

int monitor_attach(struct monitor *m, const struct monitor_machine *machine, struct error *err)
{
	m->machine = *machine;
	if (m->config.inputs >= INPUTS_FUZZED && records_make_rewindable())
		return fail_errno(err, "cannot map the shadow (raise ulimit -v)");
	m->shadow = shadow_create(ram_guest_size(machine->ram), machine->ram->added_size);
	if (!m->shadow)
		return fail(err, -ENOMEM, "no memory for the shadow");
	monitor_wire(m);
	return 0;
}

int monitor_hypercall(struct monitor *m, unsigned int index, struct cpu_state *cpu,
		      struct error *err)
{
	struct console_output console;
	bool oopsed, panicked;
	int error;

	/* A program that probes I/O ports is not the agent. */
	if (!cpu_in_kernel(cpu))
		return RESUME_RUN;

	console.len = 0;
	monitor_lock(m);
	oopsed = m->hypercalls.oopsed;
	panicked = m->hypercalls.panicked;
	error = hypercall_serve(&m->hypercalls, index, cpu, &console, err);
	if (m->hypercalls.oopsed != oopsed || m->hypercalls.panicked != panicked)
		report_crash(&m->reporter, index, m->hypercalls.panicked ? "a panic" : "an oops");
	report_leave_exit(&m->reporter, index, cpu);
	monitor_unlock(m);
	if (console.len)
		m->machine.console_write(m->machine.context, console.bytes, console.len);
	return error ?: RESUME_RUN;
}

/*
 * A good access is emulated without the lock: the emulator is as atomic against other vCPUs as the
 * instruction is, and the guest's own locking keeps the object alive. A bad access is allowed
 * into a redzone or a freed object, which is harmless only until the quarantine hands that memory
 * back. Holding the lock prevents that.
 *
 * The rest of a call of memcpy() and its kin is run by fault_finish(), under the lock, since each
 * access needs the shadow for its own check.
 */
static void emulate(struct monitor *m, struct fault *fault)
{
	bool good = !fault->trap.bad_bytes;

	if (good)
		monitor_unlock(m);
	fault_emulate(m->machine.ram, fault);
	if (good)
		monitor_lock(m);
}

int monitor_fault(struct monitor *m, unsigned int index, struct cpu_state *cpu, struct error *err)
{
	struct fault fault;
	int result;

	fault_decode(m->machine.ram, &fault, index, cpu);
	monitor_lock(m);
	result = fault_check(&m->faults, &fault, err) ?: RESUME_RUN;
	if (result == RESUME_RUN && !report_holds_access(&m->reporter, index) &&
	    fault_needs_emulation(&fault)) {
		emulate(m, &fault);
		result = fault_finish(&m->faults, &fault, err);
	}
	report_leave_exit(&m->reporter, index, cpu);
	monitor_unlock(m);
	return result;
}

int monitor_stepped(struct monitor *m, unsigned int index, struct cpu_state *cpu, struct error *err)
{
	int error;

	monitor_lock(m);
	error = fault_stepped(&m->faults, index, cpu, err);
	monitor_unlock(m);
	return error ?: RESUME_RUN;
}

int monitor_emulated(struct monitor *m, unsigned int index, struct cpu_state *cpu,
		     struct emulated_access *access, struct error *err)
{
	int error = 0;

	monitor_lock(m);
	if (access->len && m->agent.shared)
		error = fault_check_emulated(&m->faults, index, cpu, access, err);
	if (!error)
		error = fault_stepped(&m->faults, index, cpu, err);
	monitor_unlock(m);
	return error ?: RESUME_RUN;
}

bool monitor_take_event(struct monitor *m, unsigned int index, struct monitor_event *event)
{
	bool taken;

	monitor_lock(m);
	taken = report_take_event(&m->reporter, index, event);
	monitor_unlock(m);
	return taken;
}

bool monitor_has_diverted(struct monitor *m, unsigned int index)
{
	bool diverted;

	monitor_lock(m);
	diverted = m->reporter.vcpus[index].diverted;
	monitor_unlock(m);
	return diverted;
}

bool monitor_has_oopsed(const struct monitor *m)
{
	return m->hypercalls.oopsed;
}

void monitor_console(struct monitor *m, const char *bytes, size_t len)
{
	monitor_lock(m);
	guest_scan_feed(m->guest_scan, bytes, len);
	monitor_unlock(m);
}

/* Only a vCPU can end the run. A corrupt ring stays as it is, and stops the next vCPU to exit. */
static bool catch_up(struct monitor *m)
{
	struct error ignored;

	return m->agent.shared && !rings_drain(&m->rings, &ignored);
}

void monitor_check_dma(struct monitor *m, const char *device, gpa_t gpa, uint64_t len, bool write)
{
	monitor_lock(m);
	if (catch_up(m))
		check_dma(&m->checker, device, gpa, len, write);
	monitor_unlock(m);
}

bool monitor_watches(struct monitor *m, gpa_t gpa)
{
	const struct object *object = NULL;
	bool watched;

	monitor_lock(m);
	if (catch_up(m))
		object = shadow_object_at(m->shadow, direct_map_address(&m->agent, gpa));
	watched = object && !object->foreign;
	monitor_unlock(m);
	return watched;
}

const struct inspector *monitor_inspect(struct monitor *m)
{
	monitor_lock(m);
	catch_up(m);
	return &m->inspector;
}

void monitor_inspect_done(struct monitor *m)
{
	monitor_unlock(m);
}

void monitor_begin_shutdown(struct monitor *m)
{
	m->rings.shutting_down = true;
}

static void count_last_objects(struct monitor *m)
{
	uint64_t no_room = m->agent.shared->no_room;
	struct error err;

	if (rings_drain(&m->rings, &err))
		queue_warning(&m->queue, "%s", err.text);
	m->counts.skipped += no_room + m->agent.shared->not_sampled;
	if (no_room)
		queue_warning(&m->queue,
			      "the arena was full, so %" PRIu64
			      " objects were not watched; raise --memory, or try --heap sampled",
			      no_room);
	if (m->counts.without_guard)
		queue_gap(&m->queue, GAP_NO_GUARD,
			  "no guard page could be put behind %" PRIu64
			  " large kmalloc objects, so an access past their ends was not checked",
			  m->counts.without_guard);
}

static void summarize(const struct monitor *m, struct monitor_summary *summary)
{
	struct mallinfo2 allocated = mallinfo2();

	*summary = (struct monitor_summary){
		.agent_ready = m->handshake.ready,
		.own_kasan = m->hypercalls.own_kasan,
		.oopsed = m->hypercalls.oopsed,
		.panicked = m->hypercalls.panicked,
		.reports = m->reporter.nr_reported,
		.complaints = m->reporter.nr_complaints,
		.suppressed = m->reporter.nr_suppressed,
		.unreported = m->reporter.nr_unreported,
		.exact = m->counts.exact,
		.guarded = m->counts.guarded,
		.tagged = m->counts.tagged,
		.skipped = m->counts.skipped,
		.instrumented = m->hypercalls.nr_instrumented,
		.patched = m->patching.counts,
		.gaps = m->queue.gaps,
		.leak_scans = m->leaks.nr_scans,
		.made_last_leak_scan = m->leaks.made_last_scan,
		.hypercalls = m->hypercalls.nr_served,
		.traps = m->faults.nr_traps,
		.steps = m->faults.nr_steps,
		.permission_changes = m->window.nr_permission_changes,
		.monitor_bytes = allocated.uordblks + allocated.hblkhd,
	};
	_Static_assert(sizeof(summary->agent_error) == sizeof(m->handshake.reason), "copied whole");
	memcpy(summary->agent_error, m->handshake.reason, sizeof(summary->agent_error));
}

void monitor_tell_coverage(struct monitor *m)
{
	monitor_lock(m);
	patching_collect(&m->patching, (struct hvsan_range){ 0, UINT64_MAX });
	for (size_t i = 0; m->config.on_coverage && i < m->patching.coverage.count; i++)
		m->config.on_coverage(m->config.context, m->patching.coverage.maps[i]);
	monitor_unlock(m);
}

void monitor_finish(struct monitor *m, struct monitor_summary *summary)
{
	monitor_lock(m);
	report_flush(&m->reporter);
	guest_scan_finish(m->guest_scan);
	if (m->agent.shared) {
		count_last_objects(m);
		monitor_find_gaps(m);
	}
	monitor_unlock(m);
	monitor_tell_coverage(m);
	summarize(m, summary);
}

void monitor_report_death(struct monitor *m, bool crashed, const char *text,
			  const struct snapshot *snapshot, struct monitor_summary *summary)
{
	monitor_lock(m);
	injector_report_death(&m->injector, crashed, text, snapshot);
	monitor_unlock(m);
	summarize(m, summary);
}

void monitor_warn_of_idle_options(struct monitor *m, struct monitor_summary *summary)
{
	if (!m->handshake.ready || !m->config.params.enabled || m->hypercalls.own_kasan)
		return;
	monitor_lock(m);
	if (m->config.checks.mode->nothing_tagged && !m->counts.tagged)
		queue_gap(&m->queue, GAP_NOTHING_TAGGED, "%s",
			  m->config.checks.mode->nothing_tagged);
	summary->no_watch_matched = watch_warn_of_unmatched(&m->watches, &m->queue);
	summary->gaps = m->queue.gaps;
	monitor_unlock(m);
}

void monitor_destroy(struct monitor *m)
{
	if (!m)
		return;
	monitor_checkpoint_destroy(m->checkpoint);
	patching_destroy(&m->patching);
	stale_clear(&m->leaks.stale);
	reporter_destroy(&m->reporter);
	debug_files_destroy(m->inspector.debug_files);
	queue_destroy(&m->queue);
	guest_scan_destroy(m->guest_scan);
	shadow_destroy(m->shadow);
	symbols_destroy(m->symbols);
	pthread_mutex_destroy(&m->lock);
	free(m);
}
