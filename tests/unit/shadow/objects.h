/* SPDX-License-Identifier: MIT */
/* Objects laid out as the agent lays them out. */
#ifndef HVSAN_TESTS_UNIT_SHADOW_OBJECTS_H
#define HVSAN_TESTS_UNIT_SHADOW_OBJECTS_H

#include <criterion/criterion.h>

#include "shadow/shadow.h"
#include "util/macros.h"

#define BASE UINT64_C(0xffff888001000000)

/* At the end of the page at @span, with a guard page after it. */
static inline struct object *add_slab(struct shadow *shadow, gva_t span, uint64_t size,
				      uint32_t cache_size)
{
	struct object *object =
		shadow_insert(shadow, &(struct object){
					      .kind = OBJECT_SLAB,
					      .start = span + GUEST_PAGE_SIZE - cache_size,
					      .size = size,
					      .cache_size = cache_size,
					      .span_start = span,
					      .span_pages = 2,
				      });

	cr_assert_not_null(object);
	return object;
}

/* 0 if every byte may be touched. */
static inline gva_t first_bad(const struct shadow *shadow, gva_t start, uint64_t size)
{
	gva_t bad;

	return shadow_first_bad(shadow, start, size, &bad) ? bad : 0;
}

#endif
