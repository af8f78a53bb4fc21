// SPDX-License-Identifier: MIT
#include "monitor/dma/mapping.h"

#include <errno.h>

static bool validate(struct hvsan_dma_call *call)
{
	struct hvsan_mapping *mapping = &call->mapping;

	mapping->device[sizeof(mapping->device) - 1] = '\0';
	return call->doubt < HVSAN_NR_DMA_DOUBTS && mapping->direction < HVSAN_NR_DMA_DIRECTIONS &&
	       mapping->event.nr_frames <= HVSAN_MAX_FRAMES &&
	       call->free.nr_frames <= HVSAN_MAX_FRAMES;
}

static struct bug bug_at_free(const struct hvsan_dma_call *call)
{
	gva_t freed = gva_untagged(call->free.object.start);

	return (struct bug){
		.type = TYPE_DMA_FREE_WHILE_MAPPED,
		.action = ACTION_FREE,
		.addr = freed,
		.first_bad = freed,
		.event = &call->free,
	};
}

/* A mapping counts as the access that it lets the device make. False if that is a good one. */
static bool find_bug_at_map(struct checker *checker, const struct hvsan_dma_call *call,
			    struct bug *bug)
{
	struct hvsan_range buffer = call->mapping.event.object;
	bool write = call->mapping.direction != HVSAN_DMA_TO_DEVICE;

	if (call->doubt == HVSAN_DMA_RANGE) {
		if (!bug_in_range(checker, buffer.start, buffer.size, write, bug))
			return false;
		note_bad_write(checker, bug);
	} else {
		*bug = (struct bug){
			.type = call->doubt == HVSAN_DMA_STACK ? TYPE_DMA_ON_STACK
							       : TYPE_DMA_ON_VMALLOC,
			.action = write ? ACTION_WRITE : ACTION_READ,
			.addr = buffer.start,
			.size = buffer.size,
			.first_bad = buffer.start,
		};
	}
	bug->event = &call->mapping.event;
	return true;
}

int judge_mapping(struct checker *checker, unsigned int vcpu, const struct cpu_state *cpu,
		  struct hvsan_dma_call *call, struct error *err)
{
	struct bug bug;

	if (!validate(call))
		return fail(err, -EPROTO,
			    "the guest's agent is corrupt: its DMA mapping makes no sense");
	if (call->doubt == HVSAN_DMA_FREED)
		bug = bug_at_free(call);
	else if (!find_bug_at_map(checker, call, &bug))
		return HVSAN_FINE;
	if (checks_are_off(checker, vcpu, cpu))
		return HVSAN_FINE;
	bug.mapping = &call->mapping;
	return report_bug(checker->reporter, vcpu, &bug);
}
