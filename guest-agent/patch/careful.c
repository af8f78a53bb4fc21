// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* This runs in whatever context patched code does, so it calls nothing of the kernel's. */
#include "core/mm/address.h"
#include "core/unchecked.h"
#include "guest_shadow/shared_pages.h"
#include "instrument/checks.h"
#include "patch/careful.h"

/* The monitor looks at a longer string. */
#define MAX_ELEMENTS SZ_1M

/* A pointer with no tag matches any. */
static bool tag_matches(unsigned long address, u64 entry)
{
	return !has_pointer_tag((void *)address) ||
	       (address >> BOUNDS_TAG_AT) + 1 == entry >> BOUNDS_TAG_AT;
}

static bool bounds_allow(unsigned long address, unsigned long size, u64 entry)
{
	u32 excess = (entry >> 32) % HVSAN_BOUNDS_LIMIT;

	return (u16)(address - entry) + excess + size <= HVSAN_BOUNDS_LIMIT &&
	       tag_matches(address, entry);
}

/* The range lies in one page. Slack is the monitor's to see even while checks are off. */
static bool is_in_doubt(unsigned long address, unsigned long size, u32 word)
{
	u64 entry = bounds_entry(address);

	if (!(entry & BOUNDS_OF_VARIABLES))
		return !bounds_allow(address, size, entry);
	if (entry == BOUNDS_OF_VARIABLES)
		return (word & HVSAN_CHECK_SEES_VARIABLES) && variables_have_redzones() &&
		       variable_room((void *)address, size) < size;
	return !bounds_allow(address, size, shared_page_own_bounds(address, entry)) ||
	       (shared_pages_room(address, size) < size && !checks_are_disabled());
}

unsigned long access_is_in_doubt(unsigned long address, u32 word, unsigned long operand)
{
	unsigned long size = word & HVSAN_CHECK_SIZE, piece;

	if (word & HVSAN_CHECK_ALIGNED)
		address &= -size;
	if (word & HVSAN_CHECK_BIT_STRING)
		address += ((size == sizeof(long) ? (long)operand : (int)operand) >> 3) & -size;
	if (word & HVSAN_CHECK_REPEATED) {
		if (operand > MAX_ELEMENTS)
			return true;
		size *= operand;
	}
	for (; size; address += piece, size -= piece) {
		piece = min(size, PAGE_SIZE - offset_in_page(address));
		if (is_in_doubt(address, piece, word))
			return true;
	}
	return false;
}
