// SPDX-License-Identifier: MIT
#include "monitor/check/calls.h"

enum hvsan_verdict judge_free(struct checker *checker, unsigned int vcpu,
			      const struct cpu_state *cpu, const struct hvsan_event *event)
{
	gva_t address = gva_untagged(event->object.start);
	struct bug bug = {
		.action = ACTION_FREE,
		.addr = address,
		.first_bad = address,
		.tag = gva_tag(event->object.start),
		.tag_match = compare_tag(checker, event->object.start),
		.event = event,
	};
	const struct object *object = bug_object(checker->shadow, checker->agent, &bug);
	bool again = object && object->state != OBJECT_LIVE &&
		     (object->start == address || object->kind == OBJECT_PAGES);

	bug.type = again ? TYPE_DOUBLE_FREE : TYPE_INVALID_FREE;
	return report_bug(checker->reporter, vcpu, &bug);
}

enum hvsan_verdict judge_slack(struct checker *checker, unsigned int vcpu,
			       const struct cpu_state *cpu, const struct hvsan_event *event)
{
	struct object *object = shadow_object_at(checker->shadow, event->object.start);
	struct bug bug;

	if (!object || object->slack_reported ||
	    !bug_in_range(checker, event->object.start, 1, true, &bug))
		return HVSAN_FINE;
	object->slack_reported = true;
	bug.source = SOURCE_SLACK;
	bug.at_end = event->kind == HVSAN_EV_FINAL_SLACK;
	bug.size = 0;
	bug.event = event;
	return report_bug(checker->reporter, vcpu, &bug);
}

/*
 * A copy that is left to trap gets the better report. Its first good bytes could use up the site's
 * trap budget, though, so the page is kept closed until the bad ones come.
 */
static bool leave_to_trap(struct checker *checker, const struct bug *bug)
{
	struct object *object = shadow_object_at(checker->shadow, bug->first_bad);

	if (!object ||
	    !shadow_wants_closed(checker->shadow, ALIGN_DOWN(bug->first_bad, GUEST_PAGE_SIZE)))
		return false;
	object->awaits_bad_access = true;
	return true;
}

enum hvsan_verdict judge_access(struct checker *checker, unsigned int vcpu,
				const struct cpu_state *cpu, const struct hvsan_event *event)
{
	bool write = event->flags & HVSAN_WRITE;
	struct bug bug;

	if (!bug_in_range(checker, event->object.start, event->object.size, write, &bug))
		return HVSAN_FINE;
	if ((event->flags & HVSAN_WILL_TRAP) && leave_to_trap(checker, &bug))
		return HVSAN_FINE;
	note_bad_write(checker, &bug);
	if (checks_are_off(checker, vcpu, cpu))
		return HVSAN_FINE;
	bug.event = event;
	return report_bug(checker->reporter, vcpu, &bug);
}

enum hvsan_verdict judge_late_fault(struct checker *checker, unsigned int vcpu,
				    const struct cpu_state *cpu, const struct hvsan_event *event)
{
	/* The access may have been a write, and kasan.fault=panic_on_write takes it for one. */
	const struct bug bug = {
		.type = TYPE_INVALID_ACCESS,
		.source = SOURCE_ASYNC,
		.action = ACTION_WRITE,
		.event = event,
	};

	return report_bug(checker->reporter, vcpu, &bug);
}

void check_dma(struct checker *checker, const char *device, gpa_t gpa, uint64_t len, bool write)
{
	struct bug bug;

	if (!bug_in_range(checker, direct_map_address(checker->agent, gpa), len, write, &bug))
		return;
	note_bad_write(checker, &bug);
	bug.source = SOURCE_DEVICE;
	bug.device = device;
	report_device_bug(checker->reporter, &bug);
}
