// SPDX-License-Identifier: MIT
#include "syzkaller/titles.h"

#include <string.h>

#include "util/macros.h"

#define KASAN "BUG: KASAN: "
#define AS_ACCESS "Write at addr 0, for syzkaller's sake: this bug is no access\n"

static void translate(struct text *to, const char *line, size_t length)
{
	static const char *const without_access[] = { KASAN "free-while-", KASAN "unload-while-",
						      KASAN "sleep-in-", KASAN "dma-" };

	text_append(to, line, length);
	for (size_t i = 0; i < ARRAY_SIZE(without_access); i++) {
		const char *title =
			memmem(line, length, without_access[i], strlen(without_access[i]));

		/* A line counts only with the time stamp. */
		if (title)
			text_printf(to, "%.*s" AS_ACCESS, (int)(title - line), line);
	}
}

void titles_translate(struct text *to, struct text *console)
{
	const char *line = text_str(console), *end = line + console->len, *last;
	struct text rest = { 0 };

	for (; (last = memchr(line, '\n', end - line)); line = last + 1)
		translate(to, line, last + 1 - line);
	text_append(&rest, line, end - line);
	text_free(console);
	*console = rest;
}
