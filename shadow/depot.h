/* SPDX-License-Identifier: MIT */
/* Stacks and names, each kept once however often it is seen, behind a 32-bit handle. */
#ifndef HVSAN_SHADOW_DEPOT_H
#define HVSAN_SHADOW_DEPOT_H

#include <stddef.h>
#include <stdint.h>

#define DEPOT_BUCKETS 65536

/* Starts out zeroed, but for @max_words. */
struct depot {
	uint64_t *words; /* records, each a header word and its contents */
	size_t used, capacity, max_words;
	uint32_t buckets[DEPOT_BUCKETS];
};

/* The handle of these words, or 0 if the depot is full. */
uint32_t depot_save(struct depot *depot, const uint64_t *words, uint32_t count);
/* Valid until the next save. Handle 0 has no words. */
const uint64_t *depot_fetch(const struct depot *depot, uint32_t handle, uint32_t *count);
void depot_free(struct depot *depot);

#endif
