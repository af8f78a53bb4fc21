// SPDX-License-Identifier: MIT
#include "util/text.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool reserve(struct text *text, size_t more)
{
	size_t needed = text->len + more + 1;
	char *data;

	if (text->failed)
		return false;
	if (needed <= text->capacity)
		return true;
	data = realloc(text->data, needed * 2);
	if (!data) {
		text->failed = true;
		return false;
	}
	text->data = data;
	text->capacity = needed * 2;
	return true;
}

void text_append(struct text *text, const void *bytes, size_t len)
{
	if (!len || !reserve(text, len))
		return;
	memcpy(text->data + text->len, bytes, len);
	text->len += len;
	text->data[text->len] = '\0';
}

void text_printf(struct text *text, const char *fmt, ...)
{
	va_list args;
	char *piece;
	int len;

	va_start(args, fmt);
	len = vasprintf(&piece, fmt, args);
	va_end(args);
	if (len < 0) {
		text->failed = true;
		return;
	}
	text_append(text, piece, (size_t)len);
	free(piece);
}

const char *text_str(const struct text *text)
{
	return text->data ? text->data : "";
}

void text_free(struct text *text)
{
	free(text->data);
	*text = (struct text){ 0 };
}
