/* SPDX-License-Identifier: MIT */
/* Text files as editors save them: with a byte-order mark, in UTF-16, with any kind of line end. */
#ifndef HVSAN_UTIL_TEXT_FILE_H
#define HVSAN_UTIL_TEXT_FILE_H

#include "util/error.h"
#include "util/text.h"

/*
 * Append the text of @path, which has at most @max bytes, with "\n" for each line end. A file with
 * a byte-order mark becomes UTF-8; the bytes of any other are kept.
 */
int text_file_read(const char *path, size_t max, struct text *text, struct error *err);

#endif
