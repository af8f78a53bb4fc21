// SPDX-License-Identifier: MIT
/* From a bad address to a finding: its type, its stacks, its object and the shadow around it. */
#include <stdio.h>
#include <string.h>

#include "monitor/check/routines.h"
#include "monitor/state.h"

#define SHADOW_ROW_BYTES ((uint64_t)FINDING_SHADOW_COLUMNS * SHADOW_GRANULE)

static const enum finding_memory memories[] = {
	[OBJECT_SLAB] = MEMORY_SLAB,   [OBJECT_LARGE] = MEMORY_LARGE,
	[OBJECT_PAGES] = MEMORY_PAGES, [OBJECT_VMALLOC] = MEMORY_VMALLOC,
	[OBJECT_POOL] = MEMORY_POOL,
};

bool bug_in_range(const struct monitor *m, gva_t pointer, uint64_t size, bool write,
		  struct bug *bug)
{
	bool negative = size > INT64_MAX;
	enum tag_verdict verdict = sw_tags_compare(m, pointer);
	gva_t addr = gva_untagged(pointer), bad = addr;

	if (!size || (!negative && verdict == TAG_MATCHES_ALL))
		return false;
	if (!negative && verdict != TAG_DIFFERS && !shadow_first_bad(m->shadow, addr, size, &bad))
		return false;
	*bug = (struct bug){
		.type = negative ? "out-of-bounds" : NULL,
		.action = write ? ACTION_WRITE : ACTION_READ,
		.addr = addr,
		.size = size,
		.first_bad = bad,
		.tag = gva_tag(pointer),
		.tag_verdict = verdict,
	};
	return true;
}

struct object *bug_object(const struct monitor *m, gva_t address)
{
	struct object *object = pools_nearest(&m->shadow->pools, address) ?: cells_nearest(&m->shadow->cells, address) ?: shadow_object_at(m->shadow, address);

	/* Below a vmalloc area lies the kernel's own guard page, which is no part of its span. */
	if (!object && address - m->agent.vmalloc.start < m->agent.vmalloc.size)
		object = shadow_object_at(m->shadow, address + GUEST_PAGE_SIZE);
	return object;
}

static bool is_stale(const struct bug *bug)
{
	return bug->tag_verdict == TAG_DIFFERS ||
	       (bug->tag_verdict == TAG_UNWATCHED && bug->action == ACTION_FREE);
}

const struct object *bug_subject(const struct monitor *m, const struct bug *bug)
{
	if (is_stale(bug))
		return graves_find(&m->shadow->graves, bug->addr, bug->tag);
	return bug_object(m, bug->first_bad);
}

static const char *type_of(const struct monitor *m, const struct bug *bug,
			   const struct object *object)
{
	uint8_t value = shadow_byte(m->shadow, bug->first_bad);

	if (is_stale(bug) && !object)
		return "invalid-access";
	if (is_stale(bug))
		value = object_shadow(object, object->start);
	if (value < SHADOW_GRANULE && object)
		value = object_redzone(object);
	switch (value) {
	case SHADOW_FREED_FIRST:
	case SHADOW_FREED:
		return "slab-use-after-free";
	case SHADOW_PAGE_FREE:
		return "use-after-free";
	case SHADOW_VMALLOC:
		return "vmalloc-out-of-bounds";
	default:
		return "slab-out-of-bounds";
	}
}

static void add_frame(struct monitor *m, struct trace *trace, const struct call_site *site,
		      uint32_t epoch)
{
	struct frame *frame = &trace->frames[trace->nr_frames];

	if (trace->nr_frames == FINDING_MAX_FRAMES ||
	    site->pc - m->agent.agent.start < m->agent.agent.size ||
	    !symbols_describe(m->symbols, site->pc, site->exact, epoch, frame))
		return;
	frame->in_irq = site->in_irq;
	trace->nr_frames++;
}

static void trace_cpu(struct monitor *m, const struct cpu_state *cpu, struct trace *trace)
{
	struct call_site sites[FINDING_MAX_FRAMES + 8];
	size_t count = symbols_unwind(m->symbols, m->ram, cpu, sites, ARRAY_SIZE(sites));

	for (size_t i = 0; i < count; i++)
		add_frame(m, trace, &sites[i], symbols_epoch(m->symbols));
}

static void trace_event(struct monitor *m, const struct hvsan_event *event, struct trace *trace)
{
	for (size_t i = 0; i < event->nr_frames; i++)
		add_frame(m, trace, &(struct call_site){ .pc = event->frames[i] },
			  symbols_epoch(m->symbols));
}

/* A saved stack starts with its epoch. */
static void trace_saved(struct monitor *m, uint32_t stack, struct trace *trace)
{
	uint32_t count;
	const uint64_t *words = depot_fetch(&m->shadow->depot, stack, &count);

	for (uint32_t i = 1; i < count; i++)
		add_frame(m, trace, &(struct call_site){ .pc = words[i] }, (uint32_t)words[0]);
}

static struct frame culprit_of(const struct trace *trace)
{
	for (unsigned int i = 0; i < trace->nr_frames; i++) {
		const struct frame *frame = &trace->frames[i];
		unsigned int serves = frame->module[0] ? ROUTINE_INLINE : ROUTINE_SERVANT;

		if (!(routine_traits(frame->function) & serves))
			return *frame;
	}
	return trace->frames[0];
}

static void describe_track(struct monitor *m, const struct track *track, struct history *history)
{
	uint32_t ring_size = m->config.params.stack_ring_size;

	if (!track->serial || !m->config.params.stacktrace)
		return;
	history->known = true;
	history->pid = track->pid;
	history->cpu = track->cpu;
	history->time_ns = track->time_ns;
	if (!ring_size || m->nr_tracks - track->serial < ring_size)
		trace_saved(m, track->stack, &history->trace);
}

static void describe_object(struct monitor *m, const struct object *object, struct finding *finding)
{
	uint32_t words;
	const char *name = (const char *)depot_fetch(&m->shadow->depot, object->cache_name, &words);

	finding->object.memory = memories[object->kind];
	finding->object.start = object->start;
	finding->object.size = object->size;
	finding->object.cache_size = object->cache_size;
	finding->object.freed = object->state != OBJECT_LIVE;
	snprintf(finding->object.cache, sizeof(finding->object.cache), "%s", name ?: "");
	describe_track(m, &object->alloc, &finding->object.alloc);
	describe_track(m, &object->free, &finding->object.free);
	for (size_t i = 0; i < ARRAY_SIZE(object->work); i++) {
		finding->object.work[i].known = object->work[i];
		trace_saved(m, object->work[i], &finding->object.work[i].trace);
	}
}

static void describe_shadow(const struct monitor *m, gva_t bad, struct finding *finding)
{
	gva_t at = ALIGN_DOWN(bad, SHADOW_ROW_BYTES) - FINDING_SHADOW_ROWS / 2 * SHADOW_ROW_BYTES;
	bool in_vmalloc = bad - m->agent.vmalloc.start < m->agent.vmalloc.size;

	finding->shadow.known = true;
	finding->shadow.first_bad = bad;
	finding->shadow.start = at;
	for (size_t row = 0; row < FINDING_SHADOW_ROWS; row++) {
		for (size_t column = 0; column < FINDING_SHADOW_COLUMNS; column++) {
			bool gap = in_vmalloc && !shadow_object_at(m->shadow, at) &&
				   bug_object(m, at) && !pools_cover_page(&m->shadow->pools, at);

			finding->shadow.bytes[row][column] =
				gap ? SHADOW_VMALLOC : shadow_byte(m->shadow, at);
			at += SHADOW_GRANULE;
		}
	}
}

void bug_describe(struct monitor *m, const struct bug *bug, struct finding *finding)
{
	const struct object *object = bug_subject(m, bug);

	snprintf(finding->type, sizeof(finding->type), "%s", bug->type ?: type_of(m, bug, object));
	snprintf(finding->device, sizeof(finding->device), "%s", bug->device ?: "");
	finding->source = bug->source;
	finding->action = bug->action;
	finding->addr = bug->addr;
	finding->size = bug->size;
	finding->by_inline_check = bug->by_inline_check;

	if (bug->cpu)
		trace_cpu(m, bug->cpu, &finding->trace);
	else if (bug->event)
		trace_event(m, bug->event, &finding->trace);
	if (bug->source != SOURCE_ASYNC)
		finding->culprit = culprit_of(&finding->trace);

	if (bug->variable) {
		variable_describe(m, bug, finding);
		return;
	}
	if (object)
		describe_object(m, object, finding);
	if (object || shadow_byte(m->shadow, bug->first_bad))
		describe_shadow(m, bug->first_bad, finding);
	hw_tags_describe(m, bug, finding);
	sw_tags_describe(m, bug, finding);
}
