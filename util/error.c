// SPDX-License-Identifier: MIT
#include "util/error.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* Formatting into a copy lets a caller wrap err->text in a longer sentence. */
static void format(struct error *err, const char *fmt, va_list args) PRINTF_LIKE(2, 0);
static void format(struct error *err, const char *fmt, va_list args)
{
	struct error copy;

	vsnprintf(copy.text, sizeof(copy.text), fmt, args);
	*err = copy;
}

void error_format(struct error *err, const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	format(err, fmt, args);
	va_end(args);
}

int fail_errno(struct error *err, const char *fmt, ...)
{
	int code = errno > 0 ? errno : EIO;
	va_list args;

	va_start(args, fmt);
	format(err, fmt, args);
	va_end(args);
	return fail(err, -code, "%s: %s", err->text, strerror(code));
}
