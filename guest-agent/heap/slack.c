// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The pattern in an object's slack. The slack ends where the mode's own checks begin. */
#include "core/hypercall.h"
#include "core/mm/address.h"
#include "core/mm/fill.h"
#include "core/mm/mapping.h"
#include "core/mm/pte.h"
#include "core/mm/tlb.h"
#include "heap/slack.h"

#define SLACK_BYTE 0xcc
#define SLACK_WORD REPEAT_BYTE(SLACK_BYTE)
#define STRIDE_WORDS 32
/*
 * The kernel frees so many objects that filling and checking a page for each would be most
 * of the cost.
 */
#define SHORT_PATTERN 256

static u8 *pattern_start(const struct layout *layout)
{
	u8 *start = untagged(layout->object), *slack = PTR_ALIGN_DOWN(start, mode->granule);

	return layout->short_pattern ? max(slack, start - SHORT_PATTERN) : slack;
}

void slack_fill(const struct layout *layout, struct slack_range intact)
{
	u8 *start = untagged(layout->object), *end = start + layout->size;
	u8 *from = pattern_start(layout);

	if (!layout->owns_slack)
		return;
	if (intact.from <= from && intact.to > from && !READ_ONCE(shared->has_bad_writes))
		from = intact.to;
	fill_bytes(from, start, SLACK_BYTE);
	fill_bytes(end, PTR_ALIGN(end, mode->granule), SLACK_BYTE);
}

/* Each access to a closed page would take an exit. Returns what end_reaching() is to be told. */
static bool begin_reaching(const u8 *slack)
{
	preempt_disable();
	if (!page_is_closed((unsigned long)slack))
		return false;
	range_open(slack, 1);
	tlb_flush_page((unsigned long)slack & PAGE_MASK);
	return true;
}

static void end_reaching(const u8 *slack, bool was_closed)
{
	if (was_closed)
		range_close(slack, 1);
	preempt_enable();
}

static void clear(u8 *from, const u8 *to)
{
	bool was_closed;

	if (from == to || !pte_write(__pte(pte_value_at((unsigned long)from))))
		return;
	was_closed = begin_reaching(from);
	fill_bytes(from, to, 0);
	end_reaching(from, was_closed);
}

void slack_clear(const struct layout *layout)
{
	u8 *start = untagged(layout->object), *end = start + layout->size;

	clear(PTR_ALIGN_DOWN(start, mode->granule), start);
	clear(end, PTR_ALIGN(end, mode->granule));
}

/* No bit is set in any word that the pattern lacks, and none is lacking. That takes no branch. */
static __always_inline bool words_are_intact(const u8 *at, size_t count)
{
	const unsigned long *words = (const unsigned long *)at;
	unsigned long in_any = 0, in_all = ~0UL;
	size_t i;

#pragma GCC unroll 32
	for (i = 0; i < count; i++)
		in_any |= words[i];
	/* On x86-64, reading a word again takes no instruction, and keeping it takes one. */
	if (IS_ENABLED(CONFIG_X86_64))
		barrier();
#pragma GCC unroll 32
	for (i = 0; i < count; i++)
		in_all &= words[i];
	return in_any == SLACK_WORD && in_all == SLACK_WORD;
}

static __always_inline const u8 *pass_intact(const u8 *at, const u8 *to, size_t words)
{
	while (at <= to - words * sizeof(long) && words_are_intact(at, words))
		at += words * sizeof(long);
	return at;
}

/* A closed page needs a look too: a device writes by the physical address, and never traps. */
static const u8 *find_damage(const u8 *from, const u8 *to)
{
	const u8 *at = from;
	bool was_closed;

	if (from == to)
		return NULL;
	/* A shared page may be closed at any moment, and only the agent's own reads are excused. */
	if (mode->granule < PAGE_SIZE) {
		while (from < to && READ_ONCE(*from) == SLACK_BYTE)
			from++;
		return from < to ? from : NULL;
	}
	was_closed = begin_reaching(from);
	/* Not memchr_inv(), which may have been patched to keep out of slack. */
	at = pass_intact(pass_intact(pass_intact(at, to, STRIDE_WORDS), to, 4), to, 1);
	while (at < to && *at == SLACK_BYTE)
		at++;
	end_reaching(from, was_closed);
	return at < to ? at : NULL;
}

const u8 *slack_find_damage(const struct layout *layout)
{
	const u8 *start = untagged(layout->object), *end = start + layout->size;

	if (!layout->owns_slack)
		return NULL;
	return find_damage(end, PTR_ALIGN(end, mode->granule))
		       ?: find_damage(pattern_start(layout), start);
}

struct slack_range slack_before(const struct layout *layout)
{
	return (struct slack_range){ pattern_start(layout), untagged(layout->object) };
}
