/* SPDX-License-Identifier: MIT */
/* FNV-1a, whose values are the same on every host and in every release. */
#ifndef HVSAN_UTIL_HASH_H
#define HVSAN_UTIL_HASH_H

#include <stdint.h>

#define HASH_SEED UINT64_C(0xcbf29ce484222325)

/* The terminator counts, so that "ab", "c" and "a", "bc" differ. */
static inline uint64_t hash_string(uint64_t hash, const char *string)
{
	do
		hash = (hash ^ (uint8_t)*string) * UINT64_C(0x100000001b3);
	while (*string++);
	return hash;
}

#endif
