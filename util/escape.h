/* SPDX-License-Identifier: MIT */
/* Untrusted bytes as text that is safe on a terminal, in a log line and in XML or JSON. */
#ifndef HVSAN_UTIL_ESCAPE_H
#define HVSAN_UTIL_ESCAPE_H

#include "util/text.h"

/*
 * Append @string as one line of valid UTF-8. Control characters, characters that reorder text and
 * bytes that are not UTF-8 become \xNN, so escaping twice changes nothing. It stops between two
 * characters rather than append more than @max bytes.
 */
void text_escape(struct text *text, const char *string, size_t max);

/* The same for @size bytes of a program's output, which keeps its lines and tabs. */
void text_escape_lines(struct text *text, const char *bytes, size_t size);

/* Append @string, whose characters XML must allow, with entities for those that it gives a role. */
void text_escape_xml(struct text *text, const char *string);

#endif
