// SPDX-License-Identifier: MIT
#include "util/escape.h"

#include <string.h>

static const struct {
	uint32_t first, last;
} unsafe[] = {
	{ 0x0000, 0x001f }, /* C0 controls */
	{ 0x007f, 0x009f }, /* DEL and C1 controls, CSI among them */
	{ 0x2028, 0x202e }, /* line separators, bidirectional overrides */
	{ 0x2066, 0x2069 }, /* bidirectional isolates */
	{ 0xd800, 0xdfff }, /* surrogates */
	{ 0xfffe, 0xffff }, /* not allowed in XML */
	{ 0x110000, UINT32_MAX },
};

/* The length of the character at @s if it is well formed and safe, else 0. */
static size_t safe_length(const uint8_t *s)
{
	static const uint32_t smallest[] = { 0, 0, 0x80, 0x800, 0x10000 };
	size_t len = s[0] < 0x80 ? 1 : s[0] < 0xe0 ? 2 : s[0] < 0xf0 ? 3 : 4;
	uint32_t code = len == 1 ? s[0] : s[0] & (0x7f >> len);

	if ((s[0] & 0xc0) == 0x80 || s[0] >= 0xf8)
		return 0;
	for (size_t i = 1; i < len; i++) {
		if ((s[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | (s[i] & 0x3f);
	}
	if (code < smallest[len])
		return 0;
	for (size_t i = 0; i < ARRAY_SIZE(unsafe); i++)
		if (code >= unsafe[i].first && code <= unsafe[i].last)
			return 0;
	return len;
}

/* Add the character at @s, which is safe if it has a @length. Returns the bytes that it took. */
static size_t add_character(struct text *text, const uint8_t *s, size_t length)
{
	if (length)
		text_append(text, s, length);
	else
		text_printf(text, "\\x%02x", *s);
	return length ?: 1;
}

void text_escape(struct text *text, const char *string, size_t max)
{
	const uint8_t *s = (const uint8_t *)string;

	while (*s) {
		size_t len = safe_length(s);
		size_t printed = len ? len : sizeof("\\xNN") - 1;

		if (printed > max)
			return;
		max -= printed;
		s += add_character(text, s, len);
	}
}

void text_escape_lines(struct text *text, const char *bytes, size_t size)
{
	for (size_t at = 0; at < size;) {
		uint8_t s[5] = { 0 };
		size_t len;

		memcpy(s, bytes + at, min_u64(size - at, sizeof(s) - 1));
		len = *s == '\n' || *s == '\r' || *s == '\t' ? 1 : safe_length(s);
		at += add_character(text, s, len);
	}
}

void text_escape_xml(struct text *text, const char *string)
{
	static const char special[] = "&<>\"'";
	static const char *const entities[] = { "&amp;", "&lt;", "&gt;", "&quot;", "&apos;" };

	while (*string) {
		size_t len = strcspn(string, special);

		text_append(text, string, len);
		string += len;
		if (*string)
			text_printf(text, "%s", entities[strchr(special, *string++) - special]);
	}
}
