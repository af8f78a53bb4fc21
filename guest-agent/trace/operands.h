/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The operands that a probe hands over. */
#ifndef HVSAN_TRACE_OPERANDS_H
#define HVSAN_TRACE_OPERANDS_H

#include "abi.h"
#include "core/mm/peek.h"

/* @which is 0 or 1. */
static inline unsigned long operand_value(u32 word, unsigned int which, unsigned long operand)
{
	unsigned int size = HVSAN_PROBE_SIZE(word);

	if (word & HVSAN_PROBE_IN_MEMORY(which))
		return peek_bytes((const void *)operand, size);
	return operand & GENMASK(size * BITS_PER_BYTE - 1, 0);
}

#endif
