// SPDX-License-Identifier: MIT
#include "util/text_file.h"

#include <errno.h>
#include <iconv.h>
#include <stdio.h>
#include <string.h>

#define UTF8_MARK "\xef\xbb\xbf"

static int read_bounded(const char *path, size_t max, struct text *raw, struct error *err)
{
	FILE *file = fopen(path, "re");
	char piece[4096];
	size_t len;
	int ret = 0;

	if (!file)
		return fail_errno(err, "cannot open %s", path);
	do {
		len = fread(piece, 1, sizeof(piece), file);
		text_append(raw, piece, len);
	} while (len == sizeof(piece) && raw->len <= max && !raw->failed);
	if (ferror(file) || raw->failed)
		ret = fail_errno(err, "cannot read %s", path);
	else if (raw->len > max)
		ret = fail(err, -EFBIG, "%s is larger than %zu bytes; is it the right file?", path,
			   max);
	fclose(file);
	return ret;
}

static bool starts_with(const struct text *text, const char *mark)
{
	return !strncmp(text_str(text), mark, strlen(mark));
}

static bool decode_utf16(struct text *text)
{
	iconv_t converter = iconv_open("UTF-8", "UTF-16");
	struct text decoded = { 0 };
	size_t left = text->len;
	char *from = text->data;

	if ((intptr_t)converter == -1)
		return false;
	while (left) {
		char piece[4096], *to = piece;
		size_t room = sizeof(piece);

		if (iconv(converter, &from, &left, &to, &room) == SIZE_MAX && errno != E2BIG)
			break;
		text_append(&decoded, piece, sizeof(piece) - room);
	}
	iconv_close(converter);
	text_free(text);
	*text = decoded;
	return !left && !decoded.failed;
}

static void append_lines(struct text *text, const char *s)
{
	while (*s) {
		size_t len = strcspn(s, "\r");

		text_append(text, s, len);
		s += len;
		if (*s && *++s != '\n')
			text_append(text, "\n", 1);
	}
}

int text_file_read(const char *path, size_t max, struct text *text, struct error *err)
{
	struct text raw = { 0 };
	int ret = read_bounded(path, max, &raw, err);
	bool utf16 = starts_with(&raw, "\xff\xfe") || starts_with(&raw, "\xfe\xff");

	if (!ret && ((utf16 && !decode_utf16(&raw)) || strlen(text_str(&raw)) != raw.len))
		ret = fail(
			err, -EILSEQ,
			"%s is not text in UTF-8, or in UTF-16 with a byte-order mark; save it as UTF-8",
			path);
	if (!ret)
		append_lines(text, text_str(&raw) + (starts_with(&raw, UTF8_MARK) ? 3 : 0));
	if (!ret && text->failed)
		ret = fail(err, -ENOMEM, "out of memory reading %s", path);
	text_free(&raw);
	return ret;
}
