/* SPDX-License-Identifier: MIT */
/* Taking an instruction's word or a system register apart. */
#ifndef HVSAN_ARCH_ARM64_BITS_H
#define HVSAN_ARCH_ARM64_BITS_H

#include <stdbool.h>

#include "util/macros.h"

/* @count is 1 to 64. */
static inline uint64_t low_bits(unsigned int count)
{
	return UINT64_MAX >> (64 - count);
}

/* Bits @high down to @low, as the architecture manual writes a field. */
static inline uint64_t bits(uint64_t value, unsigned int high, unsigned int low)
{
	return value >> low & low_bits(high - low + 1);
}

static inline bool bit(uint64_t value, unsigned int n)
{
	return value >> n & 1;
}

static inline int64_t signed_bits(uint64_t value, unsigned int high, unsigned int low)
{
	return (int64_t)(value << (63 - high)) >> (63 - high + low);
}

/* A class of instructions: those that have @value in the bits of @mask. */
struct encoding {
	uint32_t mask, value;
};

static inline bool is_encoding(uint32_t word, struct encoding encoding)
{
	return (word & encoding.mask) == encoding.value;
}

#endif
