// SPDX-License-Identifier: MIT
/*
 * A finding's way out. It is made where the bug is caught, with the shadow as it then is. The agent
 * adds what only the guest knows and takes the text for its kernel log, and the user gets the rest.
 */
#include <stdlib.h>
#include <string.h>

#include "monitor/report/guest_scan.h"
#include "monitor/report/render.h"
#include "monitor/state.h"

#define MAX_DEVICE_REPORT_BYTES (16 * KIB)

/* For a guest's string, which need not be terminated, and is no longer than its destination. */
#define COPY_STRING(to, from)                                                           \
	do {                                                                            \
		memcpy(to, from, strnlen(from, min_u64(sizeof(from), sizeof(to) - 1))); \
	} while (0)

static bool is_suppressed(struct monitor *m, const struct finding *finding)
{
	bool suppressed = suppressions_match(m->config.suppressions, finding);

	m->summary.suppressed += suppressed;
	return suppressed;
}

static void deliver(struct monitor *m, const struct finding *finding)
{
	m->summary.reports++;
	m->config.on_finding(m->config.context, finding);
}

/* The finding for @bug, or NULL if it is only to be counted. */
static struct finding *make_finding(struct monitor *m, const struct bug *bug, bool can_report)
{
	struct finding *finding;

	can_report &= !m->reported || m->config.params.multi_shot;
	finding = can_report || m->config.suppressions ? calloc(1, sizeof(*finding)) : NULL;
	if (finding) {
		bug_describe(m, bug, finding);
		if (is_suppressed(m, finding)) {
			free(finding);
			return NULL;
		}
	}
	if (!finding || !can_report) {
		m->summary.unreported++;
		free(finding);
		return NULL;
	}
	m->reported = true;
	return finding;
}

static enum hvsan_panic panic_after(const struct monitor *m, const struct finding *finding)
{
	const struct kasan_params *params = &m->config.params;

	if (params->fault == KASAN_FAULT_PANIC)
		return HVSAN_PANIC_FAULT;
	if (params->fault == KASAN_FAULT_PANIC_ON_WRITE && finding->action != ACTION_READ)
		return HVSAN_PANIC_FAULT_ON_WRITE;
	return params->multi_shot ? HVSAN_NO_PANIC : HVSAN_PANIC_IF_ON_WARN;
}

/* The text will come back on the console, where it must not count as the guest's own report. */
static void render_for_guest(struct monitor *m, const struct finding *finding, struct text *text)
{
	struct text title = { 0 };

	render_title(&title, finding);
	guest_scan_expect(m->guest_scan, text_str(&title));
	text_free(&title);
	render_report(text, finding, 0);
}

enum hvsan_verdict report_bug(struct monitor *m, struct vcpu *vcpu, const struct bug *bug)
{
	struct finding *finding = make_finding(m, bug, !vcpu->reporting && !vcpu->finding);

	if (!finding)
		return HVSAN_BAD;
	vcpu->finding = finding;
	/* Unless a trap caught it, the agent is already on its way. */
	vcpu->reporting = !bug->trapped;
	return HVSAN_BAD_REPORT;
}

void report_divert(struct monitor *m, struct vcpu *vcpu, struct cpu_state *cpu)
{
	if (!vcpu->finding || vcpu->reporting)
		return;
	vcpu->reporting = true;
	vcpu->diverted = true;
	cpu_save(&vcpu->interrupted, cpu);
	cpu_divert(cpu, m->agent.report_entry, vcpu->finding->addr);
}

static void add_guest_facts(struct finding *finding, const struct hvsan_report *report)
{
	finding->task.pid = report->pid;
	finding->task.uid = report->uid;
	finding->task.cpu = report->cpu;
	COPY_STRING(finding->task.comm, report->comm);
	COPY_STRING(finding->task.taint, report->taint);
	COPY_STRING(finding->task.kernel, report->kernel);

	finding->page.known = report->has_page;
	finding->page.pfn = report->pfn;
	finding->page.refcount = (int32_t)report->page_refcount;
	finding->page.mapping = report->page_mapping;
	finding->page.index = report->page_index;
	COPY_STRING(finding->page.flags, report->page_flags);
}

enum hvsan_panic report_complete(struct monitor *m, struct vcpu *vcpu, const struct cpu_state *cpu,
				 const struct hvsan_report *report)
{
	enum hvsan_panic then = m->device_panic;
	struct text text = m->device_reports;

	m->device_reports = (struct text){ 0 };
	m->device_panic = HVSAN_NO_PANIC;
	m->shared->report_waiting = false;
	vcpu->reporting = true;

	if (vcpu->finding) {
		add_guest_facts(vcpu->finding, report);
		deliver(m, vcpu->finding);
		render_for_guest(m, vcpu->finding, &text);
		then = max_u64(then, panic_after(m, vcpu->finding));
		free(vcpu->finding);
		vcpu->finding = NULL;
	}
	if (report->text.size) {
		size_t length = min_u64(text.len, report->text.size - 1);

		gva_write(m->ram, cpu, report->text.start, text_str(&text), length);
		gva_write(m->ram, cpu, report->text.start + length, "", 1);
	}
	text_free(&text);
	return then;
}

void report_done(struct vcpu *vcpu, struct cpu_state *cpu)
{
	if (vcpu->diverted)
		*cpu = vcpu->interrupted;
	vcpu->diverted = false;
	vcpu->reporting = false;
}

void report_device_bug(struct monitor *m, const struct bug *bug)
{
	struct finding *finding = make_finding(m, bug, true);

	if (!finding)
		return;
	deliver(m, finding);
	if (m->device_reports.len < MAX_DEVICE_REPORT_BYTES)
		render_for_guest(m, finding, &m->device_reports);
	m->device_panic = max_u64(m->device_panic, panic_after(m, finding));
	m->shared->report_waiting = true;
	free(finding);
}

void report_guest_finding(void *monitor, const struct finding *finding)
{
	if (!is_suppressed(monitor, finding))
		deliver(monitor, finding);
}

void report_flush(struct monitor *m)
{
	for (unsigned int i = 0; i < MONITOR_MAX_CPUS; i++) {
		struct finding *finding = m->vcpus[i].finding;

		if (!finding)
			continue;
		finding->task.cpu = i;
		deliver(m, finding);
		free(finding);
		m->vcpus[i].finding = NULL;
	}
}
