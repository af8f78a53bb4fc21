/* SPDX-License-Identifier: MIT */
/* Fuzz targets. libFuzzer drives them if FUZZER is defined; else each is a test of its corpus. */
#ifndef HVSAN_TESTS_FUZZ_FUZZ_H
#define HVSAN_TESTS_FUZZ_FUZZ_H

#include <criterion/criterion.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "util/mapping.h"

/* Returns whether the product accepted @in: a corpus that it refuses whole has gone stale. */
typedef bool fuzz_target(struct span *in);

void fuzz_offer(const char *name, fuzz_target *target);
void fuzz_replay(const char *name, fuzz_target *target);

#ifdef FUZZER
#define FUZZ_ENTRY(name)                                            \
	__attribute__((constructor)) static void offer_##name(void) \
	{                                                           \
		fuzz_offer(#name, fuzz_##name);                     \
	}
#else
#define FUZZ_ENTRY(name)                         \
	Test(fuzz_corpus, name)                  \
	{                                        \
		fuzz_replay(#name, fuzz_##name); \
	}
#endif

#define FUZZ_TARGET(name)               \
	static fuzz_target fuzz_##name; \
	FUZZ_ENTRY(name)                \
	static bool fuzz_##name(struct span *in)

/* What must hold whatever the input. */
#define ensure(condition)                                                                       \
	((condition) ? (void)0                                                                  \
		     : (fprintf(stderr, "%s:%d: not so: %s\n", __FILE__, __LINE__, #condition), \
			abort()))

/* These use up the start of @in. Past its end there are only zeros. */
struct span take_span(struct span *in, size_t most);
void take_bytes(struct span *in, void *to, size_t len);
uint64_t take_number(struct span *in, size_t width);
#define take_one_of(in, array) ((array)[take_number(in, 1) % ARRAY_SIZE(array)])
/* Mostly near one of @bases, since a random address would map nothing. */
uint64_t take_near(struct span *in, const uint64_t *bases, size_t count);
/* Mostly small, or whole pages. */
uint64_t take_size(struct span *in);

/* In a block of their own, so that the sanitizer sees a step outside. The caller frees them. */
struct span take_copy(struct span *in, size_t most);
char *take_string(struct span *in);

/* Work in a new, empty folder; go back, and remove it. */
void scratch_enter(void);
void scratch_leave(void);

#endif
