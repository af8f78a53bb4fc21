// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* A search reads whole words, and none beyond the one in which it finds its bit. */
#include <linux/bitmap.h>
#include <linux/minmax.h>

#include "imports/bitmaps.h"

/* The words that have the bits from @first up to, but not including, @end. */
static void check_bits(const void *function, const unsigned long *map, unsigned long first,
		       unsigned long end, u8 flags)
{
	if (first < end)
		reach_check_range(function, map + BIT_WORD(first),
				  (BIT_WORD(end - 1) - BIT_WORD(first) + 1) * sizeof(*map), flags);
}

static void checked_set(unsigned long *map, unsigned int first, int count)
{
	check_bits(__bitmap_set, map, first, (unsigned long)first + max(count, 0), HVSAN_WRITE);
	__bitmap_set(map, first, count);
}

static void checked_clear(unsigned long *map, unsigned int first, int count)
{
	check_bits(__bitmap_clear, map, first, (unsigned long)first + max(count, 0), HVSAN_WRITE);
	__bitmap_clear(map, first, count);
}

#ifdef HAVE_SEPARATE_BIT_SEARCHES
static unsigned long searched(const void *function, const unsigned long *map, unsigned long size,
			      unsigned long first, unsigned long found)
{
	check_bits(function, map, first, found < size ? found + 1 : size, 0);
	return found;
}

static unsigned long checked_first(const unsigned long *map, unsigned long size)
{
	return searched(_find_first_bit, map, size, 0, _find_first_bit(map, size));
}

static unsigned long checked_first_zero(const unsigned long *map, unsigned long size)
{
	return searched(_find_first_zero_bit, map, size, 0, _find_first_zero_bit(map, size));
}

static unsigned long checked_next(const unsigned long *map, unsigned long size, unsigned long first)
{
	return searched(_find_next_bit, map, size, first, _find_next_bit(map, size, first));
}

static unsigned long checked_next_zero(const unsigned long *map, unsigned long size,
				       unsigned long first)
{
	return searched(_find_next_zero_bit, map, size, first,
			_find_next_zero_bit(map, size, first));
}

static unsigned long checked_last(const unsigned long *map, unsigned long size)
{
	unsigned long found = _find_last_bit(map, size);

	check_bits(_find_last_bit, map, found < size ? found : 0, size, 0);
	return found;
}
#endif

const struct import bitmap_imports[] = {
	{ "__bitmap_set", checked_set },
	{ "__bitmap_clear", checked_clear },
#ifdef HAVE_SEPARATE_BIT_SEARCHES
	{ "_find_first_bit", checked_first },
	{ "_find_first_zero_bit", checked_first_zero },
	{ "_find_next_bit", checked_next },
	{ "_find_next_zero_bit", checked_next_zero },
	{ "_find_last_bit", checked_last },
#endif
	{},
};
