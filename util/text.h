/* SPDX-License-Identifier: MIT */
/* A growing string. A failed allocation is remembered, so callers check once, at the end. */
#ifndef HVSAN_UTIL_TEXT_H
#define HVSAN_UTIL_TEXT_H

#include <stdbool.h>

#include "util/macros.h"

/* Starts out zeroed. */
struct text {
	char *data;
	size_t len;
	size_t capacity;
	bool failed;
};

void text_append(struct text *text, const void *bytes, size_t len);
void text_printf(struct text *text, const char *fmt, ...) PRINTF_LIKE(2, 3);
/* Always a terminated string, valid until the next change. */
const char *text_str(const struct text *text);
void text_free(struct text *text);

#endif
