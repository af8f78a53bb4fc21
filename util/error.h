/* SPDX-License-Identifier: MIT */
/* The sentence that goes with a -errno: what failed, on which file, and what to do about it. */
#ifndef HVSAN_UTIL_ERROR_H
#define HVSAN_UTIL_ERROR_H

#include "util/macros.h"

struct error {
	char text[1024];
};

void error_format(struct error *err, const char *fmt, ...) PRINTF_LIKE(2, 3);

/* Describe a failure and yield @code, a negative errno: return fail(err, -EINVAL, "..."). */
#define fail(err, code, ...)                    \
	({                                      \
		int fail_code_ = (code);        \
		error_format(err, __VA_ARGS__); \
		fail_code_;                     \
	})

/* The same for the call that has just set errno, whose text is appended after a colon. */
int fail_errno(struct error *err, const char *fmt, ...) PRINTF_LIKE(2, 3);

#endif
