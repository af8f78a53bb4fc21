// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Each CPU keeps the traces that it has unwound, ready for an event, and each under a number. */
#include <linux/hash.h>
#include <linux/sched/clock.h>
#include <linux/sched/task_stack.h>
#include <linux/stacktrace.h>
#include <linux/vmalloc.h>

#include "core/mm/address.h"
#include "core/stack.h"
#include "core/traces.h"

#define SET_BITS 9
#define WAYS 4
#define COPY_STEP 4

/* Offsets are from the stack pointer of event_trace(). */
struct known_trace {
	u32 number;
	u8 nr_frames, nr_below_agent;
	struct stack_link links[STACK_MAX_FRAMES + 1];
	u64 frames[HVSAN_MAX_FRAMES];
};

struct trace_set {
	u64 keys[WAYS]; /* 0 if unused */
	unsigned int victim;
	struct known_trace ways[WAYS];
};

static DEFINE_PER_CPU(struct trace_set *, trace_sets);
static atomic_t last_number, generation;

void traces_forget(void)
{
	atomic_inc(&generation);
}

/* All that a trace depends on, beside what its links say. */
static u64 key_for(const struct origin *origin, u32 depth)
{
	u32 function = origin ? origin->function + origin->may_be_delegated : 0;

	return (u64)(atomic_read(&generation) * THREAD_SIZE + depth) << 32 | function;
}

static const struct known_trace *recall(const struct trace_set *set, u64 key, unsigned long base)
{
	unsigned int i;

	for (i = 0; i < WAYS; i++) {
		if (set->keys[i] == key && stack_links_match(set->ways[i].links, base))
			return &set->ways[i];
	}
	return NULL;
}

/* Whether the @nr frames below the agent's call that returns to @address work for the agent. */
static bool works_for_agent(const struct origin *origin, unsigned long address, unsigned int nr)
{
	if (origin && origin->may_be_delegated && nr == 2 && returns_into_call_allocator(address))
		return false;
	return !returns_into_call_through(address);
}

static unsigned int take_frames(struct hvsan_event *event, const struct origin *origin,
				const unsigned long *raw, unsigned int nr_raw)
{
	unsigned int i, nr = 0, own = HVSAN_MAX_FRAMES;

	if (origin)
		event->frames[nr++] = origin->function + MCOUNT_INSN_SIZE;
	for (i = 0; i < nr_raw && nr < HVSAN_MAX_FRAMES; i++) {
		if (!in_agent(raw[i]))
			event->frames[nr++] = raw[i];
		else if (i && !in_agent(raw[i - 1]) && works_for_agent(origin, raw[i], nr))
			own = min(own, nr);
	}
	event->nr_frames = nr;
	event->trace = 0;
	return min(own, nr);
}

static void copy_frames(u64 *to, const u64 *from, unsigned int count)
{
	const u64 *end = from + count;
	unsigned int i;

	for (; from < end; from += COPY_STEP, to += COPY_STEP) {
#pragma GCC unroll 4
		for (i = 0; i < COPY_STEP; i++)
			WRITE_ONCE(to[i], from[i]);
	}
}

/* A trace that a tracer has had a hand in is not kept. */
static bool make_links(struct known_trace *known, unsigned long base, const unsigned long *raw,
		       unsigned long *const *places, unsigned int count)
{
	unsigned int i;

	for (i = 0; i < count; i++) {
		if ((unsigned long)places[i] - base >= THREAD_SIZE ||
		    !stack_link_make(&known->links[i], base, raw[i], places[i]))
			return false;
	}
	known->links[count].offset = 0;
	return count;
}

/* @set may be NULL. */
static noinline unsigned int unwind(struct hvsan_event *event, const struct origin *origin,
				    struct trace_set *set, u64 key, unsigned long base)
{
	unsigned long raw[STACK_MAX_FRAMES], *places[STACK_MAX_FRAMES];
	unsigned int count = arch_unwind(raw, places, STACK_MAX_FRAMES), way;
	unsigned int below_agent = take_frames(event, origin, raw, count);
	struct known_trace *known;

	if (!set)
		return below_agent;
	way = set->victim++ % WAYS;
	known = &set->ways[way];
	/* The first is this function's own return address, which is not there at a recall. */
	set->keys[way] = count && make_links(known, base, raw + 1, places + 1, count - 1) ? key : 0;
	known->number = event->trace = atomic_inc_return(&last_number);
	known->nr_frames = event->nr_frames;
	known->nr_below_agent = below_agent;
	copy_frames(known->frames, event->frames, event->nr_frames);
	return below_agent;
}

noinline unsigned int event_trace(struct hvsan_event *event, const struct origin *origin)
{
	unsigned long base = current_stack_pointer, depth = base % THREAD_SIZE, flags;
	const struct known_trace *known;
	struct trace_set *set;
	unsigned int below_agent;
	u64 key;

	event->time_ns = local_clock();
	if (in_nmi() || !raw_cpu_read(trace_sets))
		return unwind(event, origin, NULL, 0, base);

	key = key_for(origin, depth);
	local_irq_save(flags);
	set = this_cpu_read(trace_sets) +
	      hash_long((origin ? origin->caller : 0) ^ depth << 32, SET_BITS);
	known = recall(set, key, base);
	if (likely(known)) {
		event->trace = known->number;
		event->nr_frames = known->nr_frames;
		below_agent = known->nr_below_agent;
		copy_frames(event->frames, known->frames, known->nr_frames);
	} else {
		below_agent = unwind(event, origin, set, key, base);
	}
	local_irq_restore(flags);
	return below_agent;
}

noinline void event_trace_for_report(struct hvsan_event *event, const struct origin *origin)
{
	unsigned long raw[STACK_MAX_FRAMES];

	if (object_is_on_stack(raw)) {
		event_trace(event, origin);
		return;
	}
	event->time_ns = local_clock();
	take_frames(event, origin, raw, stack_trace_save(raw, ARRAY_SIZE(raw), 0));
}

int traces_init(void)
{
	int cpu;

	for_each_possible_cpu(cpu) {
		per_cpu(trace_sets, cpu) = vzalloc(sizeof(struct trace_set) << SET_BITS);
		if (!per_cpu(trace_sets, cpu))
			return out_of_memory();
	}
	return 0;
}
