/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* A memset() and a memcpy() that store whole words, which the kernel's do only on some CPUs. */
#ifndef HVSAN_CORE_MM_FILL_H
#define HVSAN_CORE_MM_FILL_H

#include <linux/kernel.h>

#define FILL_STEP 8 /* words */

static __always_inline void fill_bytes(u8 *at, const u8 *end, u8 value)
{
	unsigned long word = REPEAT_BYTE(value);
	size_t i;

	OPTIMIZER_HIDE_VAR(word); /* one register, and no constant in each store */
	for (; at < end && !IS_ALIGNED((unsigned long)at, sizeof(long)); at++)
		WRITE_ONCE(*at, value);
	for (; at <= end - FILL_STEP * sizeof(long); at += FILL_STEP * sizeof(long)) {
#pragma GCC unroll 8
		for (i = 0; i < FILL_STEP; i++)
			WRITE_ONCE(((unsigned long *)at)[i], word);
	}
	for (; at <= end - sizeof(long); at += sizeof(long))
		WRITE_ONCE(*(unsigned long *)at, word);
	for (; at < end; at++)
		WRITE_ONCE(*at, value);
}

/* Both pointers are aligned to a word. */
static inline void copy_bytes(u8 *to, const u8 *from, size_t size)
{
	size_t at = 0;

#pragma GCC unroll 8
	for (; at + sizeof(long) <= size; at += sizeof(long))
		WRITE_ONCE(*(unsigned long *)(to + at), *(const unsigned long *)(from + at));
	for (; at < size; at++)
		WRITE_ONCE(to[at], from[at]);
}

#endif
