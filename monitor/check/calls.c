// SPDX-License-Identifier: MIT
/* Verdicts on what the agent brings to the monitor itself, and on what devices are about to do. */
#include "arch/insn.h"
#include "monitor/state.h"

enum hvsan_verdict judge_free(struct monitor *m, struct vcpu *vcpu, const struct cpu_state *cpu,
			      const struct hvsan_event *event)
{
	gva_t address = gva_untagged(event->object.start);
	struct bug bug = {
		.action = ACTION_FREE,
		.addr = address,
		.first_bad = address,
		.tag = gva_tag(event->object.start),
		.tag_verdict = sw_tags_compare(m, event->object.start),
		.event = event,
	};
	const struct object *object = bug_subject(m, &bug);
	bool again = object && object->state != OBJECT_LIVE &&
		     (object->start == address || object->kind == OBJECT_PAGES);

	bug.type = again ? "double-free" : "invalid-free";
	return report_bug(m, vcpu, &bug);
}

enum hvsan_verdict judge_slack(struct monitor *m, struct vcpu *vcpu, const struct cpu_state *cpu,
			       const struct hvsan_event *event)
{
	const struct object *object = shadow_object_at(m->shadow, event->object.start);
	struct bug bug;

	if (!object || object->slack_reported ||
	    !bug_in_range(m, event->object.start, 1, true, &bug))
		return HVSAN_FINE;
	bug.source = SOURCE_SLACK;
	bug.size = 0;
	bug.event = event;
	return report_bug(m, vcpu, &bug);
}

enum hvsan_verdict judge_access(struct monitor *m, struct vcpu *vcpu, const struct cpu_state *cpu,
				const struct hvsan_event *event)
{
	bool write = event->flags & HVSAN_WRITE;
	struct object *object;
	struct bug bug;

	if (!bug_in_range(m, event->object.start, event->object.size, write, &bug))
		return HVSAN_FINE;
	object = shadow_object_at(m->shadow, bug.first_bad);
	if (object && write)
		object->slack_reported = true;
	if (checks_are_off(m, vcpu, cpu))
		return HVSAN_FINE;
	bug.event = event;
	return report_bug(m, vcpu, &bug);
}

/* KASAN's name for an access to nothing, or NULL if there is memory at @address. */
static const char *stray_type(const struct monitor *m, const struct cpu_state *cpu, gva_t address)
{
	struct translation where;

	if (address < GUEST_PAGE_SIZE)
		return "null-ptr-deref";
	if (gva_is_user(cpu, address))
		return "user-memory-access";
	if (!gva_translate(m->ram, cpu, address, &where))
		return NULL;
	if (address - m->agent.vmalloc.start < m->agent.vmalloc.size)
		return "vmalloc-out-of-bounds";
	return "wild-memory-access";
}

enum hvsan_verdict judge_oops(struct monitor *m, struct vcpu *vcpu, const struct cpu_state *cpu,
			      gva_t regs)
{
	struct cpu_state faulted = *cpu;
	struct insn insn;

	if (!regs || !m->config.params.enabled || cpu_load_pt_regs(m->ram, &faulted, regs) ||
	    insn_decode(m->ram, &faulted, &insn))
		return HVSAN_FINE;

	for (unsigned int i = 0; i < insn.nr_accesses; i++) {
		const struct insn_access *access = &insn.accesses[i];
		/* What looks like a tag is a part of a wild pointer. */
		gva_t first = gva_tagged(access->next, access->tag);
		gva_t last = first + access->next_size - 1;
		struct bug bug = {
			.type = stray_type(m, &faulted, first),
			.action = access->write ? ACTION_WRITE : ACTION_READ,
			.addr = gva_tagged(access->addr, access->tag),
			.size = access->size,
			.first_bad = first,
			.cpu = &faulted,
		};

		if (bug.type && variable_check_faulted(m, &bug, &first)) {
			bug.type = stray_type(m, &faulted, first) ?: "wild-memory-access";
			bug.addr = bug.first_bad = first;
			bug.size = 0;
			bug.by_inline_check = true;
		} else if (!bug.type) {
			bug.type = stray_type(m, &faulted, last);
			bug.first_bad = last;
		}
		if (bug.type && !sw_tags_caused_oops(m, &faulted, bug.first_bad))
			return report_bug(m, vcpu, &bug);
	}
	return HVSAN_FINE;
}

void monitor_check_dma(struct monitor *m, const char *device, gpa_t gpa, uint64_t len, bool write)
{
	struct error ignored; /* the ring stays as it is, and stops the next vCPU that exits */
	struct bug bug;

	pthread_mutex_lock(&m->lock);
	if (m->shared && !events_drain(m, &ignored) &&
	    bug_in_range(m, m->agent.direct_map + gpa.raw, len, write, &bug)) {
		struct object *object = shadow_object_at(m->shadow, bug.first_bad);

		if (object && write)
			object->slack_reported = true;
		bug.source = SOURCE_DEVICE;
		bug.device = device;
		report_device_bug(m, &bug);
	}
	pthread_mutex_unlock(&m->lock);
}

bool monitor_watches(struct monitor *m, gpa_t gpa)
{
	struct error ignored;
	bool watched;

	pthread_mutex_lock(&m->lock);
	watched = m->shared && !events_drain(m, &ignored) &&
		  shadow_object_at(m->shadow, m->agent.direct_map + gpa.raw);
	pthread_mutex_unlock(&m->lock);
	return watched;
}
