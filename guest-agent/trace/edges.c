// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Interrupts, workers and other programs are left out: what they do depends on timing, and would
 * make one input look like many. The traced tasks take no lock, and at worst lose an entry.
 */
#include <linux/mm.h>
#include <linux/sched/signal.h>
#include <linux/sizes.h>

#include "trace/edges.h"
#include "trace/operands.h"

/* A fuzzer has no use for more of one loop's turns. */
#define MAX_LOGGED_AT_PLACE 32

static struct hvsan_fuzz *area;
static struct pid *session;
static u16 last_place;
static u8 logged_at[HVSAN_PROBE_PLACES];

void trace_start(struct hvsan_fuzz *traced_area, struct pid *traced_session)
{
	area = traced_area;
	smp_store_release(&session, traced_session);
}

void trace_clear(void)
{
	unsigned int i;

	for (i = 0; i < area->nr_edges; i++)
		area->counts[area->edges[i]] = 0;
	for (i = 0; i < area->nr_comparisons; i++)
		logged_at[area->comparisons[i].place] = 0;
	area->nr_edges = area->nr_comparisons = 0;
	last_place = 0;
}

static void count(u16 edge, u8 most)
{
	u32 index = READ_ONCE(area->nr_edges);

	if (!area->counts[edge] && index < HVSAN_PROBE_PLACES) {
		area->edges[index] = edge;
		area->nr_edges = index + 1;
	}
	area->counts[edge] += area->counts[edge] < most;
}

/* The shift tells A to B from B to A, and one block's loop from another's. */
static void count_edge(u16 place)
{
	count(place ^ last_place, U8_MAX);
	last_place = place >> 1;
}

/*
 * AFL++ tries a length at its bound only if it can first change it and stay on the same path. For
 * 0 and 1 it seldom can, so one that is a little larger counts as an edge, and its input is kept.
 */
static void count_length(u32 word, unsigned long first, unsigned long second)
{
	unsigned long length = min(first, second), bound = max(first, second);

	if (length > 1 && length < 32 && bound >= 16 && bound <= SZ_64K)
		count(word, 1);
}

/* Returns how many bytes there are, as far as they can be read with no trap at a guard page. */
static size_t read_bytes(u8 *to, unsigned long address, size_t most, bool is_string)
{
	size_t size = min(most, PAGE_SIZE - offset_in_page(address));

	if (copy_from_kernel_nofault(to, (const void *)address, size))
		return 0;
	if (is_string && strnlen((char *)to, size) < size) {
		size = strlen((char *)to) + 1;
		memset(to + size, 0, HVSAN_COMPARED_BYTES + 1 - size);
	}
	return size;
}

static void describe_call(struct hvsan_comparison *entry, const unsigned long *operands,
			  unsigned long size)
{
	bool are_strings = entry->kind == HVSAN_PROBE_STRINGS;
	size_t most =
		are_strings ? HVSAN_COMPARED_BYTES : min(size, (unsigned long)HVSAN_COMPARED_BYTES);

	entry->size = max(read_bytes(entry->operands[0], operands[0], most, are_strings),
			  read_bytes(entry->operands[1], operands[1], most, are_strings));
}

static void describe_numbers(struct hvsan_comparison *entry, u32 word, unsigned long *operands)
{
	unsigned int i;

	entry->size = HVSAN_PROBE_SIZE(word);
	if (entry->kind == HVSAN_PROBE_ADDITION) {
		entry->kind = HVSAN_PROBE_SUBTRACTION;
		operands[1] = -operands[1];
	}
	for (i = 0; i < 2; i++) {
		operands[i] = operand_value(word, i, operands[i]);
		memcpy(entry->operands[i], &operands[i], entry->size);
	}
}

static noinline void log_comparison(u32 word, unsigned long first, unsigned long second,
				    unsigned long third)
{
	struct hvsan_comparison entry = { .place = word, .kind = HVSAN_PROBE_KIND(word) };
	unsigned long operands[] = { first, second };
	u32 index = READ_ONCE(area->nr_comparisons);

	if (index >= HVSAN_MAX_COMPARISONS || logged_at[entry.place] >= MAX_LOGGED_AT_PLACE)
		return;
	if (entry.kind >= HVSAN_PROBE_BYTES)
		describe_call(&entry, operands, third);
	else
		describe_numbers(&entry, word, operands);
	logged_at[entry.place]++;
	area->comparisons[index] = entry;
	area->nr_comparisons = index + 1;
}

void trace_probe(u32 word, unsigned long first, unsigned long second, unsigned long third)
{
	if (task_session(current) != smp_load_acquire(&session) || !area || !in_task())
		return;
	if (HVSAN_PROBE_KIND(word) == HVSAN_PROBE_BLOCK)
		count_edge(word);
	else if (HVSAN_PROBE_KIND(word) == HVSAN_PROBE_COMPARISON)
		count_length(word, operand_value(word, 0, first), operand_value(word, 1, second));
	if (HVSAN_PROBE_KIND(word) != HVSAN_PROBE_BLOCK && (area->flags & HVSAN_LOG_COMPARISONS))
		log_comparison(word, first, second, third);
}
