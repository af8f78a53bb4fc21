/* SPDX-License-Identifier: MIT */
/* The clock for deadlines and budgets: it never jumps. */
#ifndef HVSAN_UTIL_CLOCK_H
#define HVSAN_UTIL_CLOCK_H

#include <stdint.h>
#include <time.h>

static inline uint64_t monotonic_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (uint64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}

static inline uint64_t monotonic_ms(void)
{
	return monotonic_ns() / 1000000;
}

#endif
