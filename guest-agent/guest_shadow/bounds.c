// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <linux/vmalloc.h>

#include "core/hypercall.h"
#include "core/mm/address.h"
#include "core/mm/gfp.h"
#include "core/mm/placed.h"
#include "core/mm/tlb.h"
#include "guest_shadow/bounds.h"

unsigned long bounds_table __read_mostly;
static u64 *top __read_mostly;

/* Without memory for its entry, an object is checked as it is for any other code. */
static noinline u64 *make_entry(unsigned long entry)
{
	int result = sparse_populate(top, entry, false, spare_gfp((__force gfp_t)0));

	if (result < 0)
		note_gap(HVSAN_GAP_BOUNDS);
	if (result > 0) {
		preempt_disable();
		tlb_flush_everywhere();
		preempt_enable();
	}
	return sparse_alias(top, entry);
}

static __always_inline u64 *entry_to_write(unsigned long page, bool is_needed)
{
	u64 *alias = sparse_alias(top, bounds_entry_address(page));

	return alias || !is_needed ? alias : make_entry(bounds_entry_address(page));
}

static __always_inline void set_entry(unsigned long page, u64 value)
{
	u64 *alias = entry_to_write(page, value);

	if (alias)
		WRITE_ONCE(*alias, value);
}

bool bounds_exchange(unsigned long page, u64 old, u64 new)
{
	u64 *alias = entry_to_write(page, true);

	return alias && cmpxchg(alias, old, new) == old;
}

/* No check is of more than a span, so only the pages near the ends need more than a zero. */
void bounds_set(const void *object, unsigned long size)
{
	unsigned long start = (unsigned long)object, end = start + size;
	u64 tag = has_pointer_tag(object) ? ((start >> BOUNDS_TAG_AT) + 1) << BOUNDS_TAG_AT : 0;

	for (; bounds_table && start < end; start = (start & PAGE_MASK) + PAGE_SIZE) {
		unsigned long ahead = min(end - start, PAGE_SIZE + BOUNDS_REACH);

		if (PAGE_ALIGNED(start | ahead))
			set_entry(start, tag);
		else
			set_entry(start,
				  tag | (u64)(HVSAN_BOUNDS_LIMIT - ahead) << 32 | (u16)start);
	}
}

void bounds_clear(const void *start, unsigned long size)
{
	bounds_set(untagged(start), size);
}

void bounds_defer_to_shadow(unsigned long start, unsigned long size)
{
	unsigned long page;

	for (page = start & PAGE_MASK; bounds_table && page < start + size; page += PAGE_SIZE)
		set_entry(page, BOUNDS_OF_VARIABLES);
}

/*
 * The table goes near the top of vmalloc space, where nothing else is. Mapping a page just below
 * it makes the kernel set up the page tables above.
 */
void bounds_create(void)
{
	unsigned long lowest = VMALLOC_END - (VMALLOC_END - VMALLOC_START) / 8;
	unsigned long anchor = (unsigned long)vmalloc_placed(PAGE_SIZE, 2 * HVSAN_BOUNDS_BYTES,
							     lowest, VMALLOC_END, PAGE_KERNEL);
	unsigned long table = anchor + HVSAN_BOUNDS_BYTES;

	top = anchor ? arch_existing_table(anchor) : NULL;
	if (!top || !sparse_reserve(table, HVSAN_BOUNDS_BYTES) ||
	    sparse_map(top, table, HVSAN_BOUNDS_BYTES))
		return;
	arch_shadow_flush();
	bounds_table = table;
}
