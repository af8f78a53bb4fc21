// SPDX-License-Identifier: MIT
#include "monitor/check/checker.h"

enum tag_match compare_tag(const struct checker *checker, gva_t pointer)
{
	if (!checker->mode->compare_tag)
		return TAG_UNUSED;
	return checker->mode->compare_tag(checker->shadow, pointer);
}

bool bug_in_range(const struct checker *checker, gva_t pointer, uint64_t size, bool write,
		  struct bug *bug)
{
	bool negative = size > INT64_MAX;
	enum tag_match match = compare_tag(checker, pointer);
	gva_t addr = gva_untagged(pointer), bad = addr;

	if (!size || (!negative && match == TAG_MATCHES_ALL))
		return false;
	if (!negative && match != TAG_DIFFERS &&
	    !shadow_first_bad(checker->shadow, addr, size, &bad))
		return false;
	*bug = (struct bug){
		.type = negative ? TYPE_OUT_OF_BOUNDS : TYPE_NONE,
		.action = write ? ACTION_WRITE : ACTION_READ,
		.addr = addr,
		.size = size,
		.first_bad = bad,
		.tag = gva_tag(pointer),
		.tag_match = match,
	};
	return true;
}

_Static_assert(MONITOR_MAX_CPUS <= HVSAN_MAX_CPUS, "each vCPU has a depth");

static void note_damage(struct checker *checker, struct object *object)
{
	object->slack_reported = true;
	if (object->state == OBJECT_FREED)
		checker->agent->shared->has_bad_writes = true;
}

void note_bad_write(struct checker *checker, const struct bug *bug)
{
	struct object *object = shadow_object_at(checker->shadow, bug->first_bad);

	if (object && bug->action == ACTION_WRITE)
		note_damage(checker, object);
}

bool checks_are_off(const struct checker *checker, unsigned int vcpu, const struct cpu_state *cpu)
{
	const struct hvsan_unchecked *unchecked;
	uint64_t count;

	if (!checker->agent->shared)
		return false;
	unchecked = &checker->agent->shared->unchecked;
	count = min_u64(__atomic_load_n(&unchecked->nr_tasks, __ATOMIC_RELAXED),
			HVSAN_UNCHECKED_TASKS);
	for (uint64_t i = 0; i < count; i++) {
		if (cpu_sp(cpu) - unchecked->tasks[i].stack < unchecked->tasks[i].size &&
		    unchecked->tasks[i].depth)
			return true;
	}
	return unchecked->irq_depths[vcpu];
}
