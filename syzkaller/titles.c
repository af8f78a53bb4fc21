// SPDX-License-Identifier: MIT
#include "syzkaller/titles.h"

#include <ctype.h>
#include <string.h>

#include "util/macros.h"
#include "util/string_list.h"

#define KASAN "BUG: KASAN: "
#define BY_DEVICE " in DMA by "
#define AS_FUNCTION "+0x0/0x0"
#define AS_ACCESS "Write at addr 0, for syzkaller's sake: this report tells of no access\n"

static bool tells_of_no_access(const char *type)
{
	static const char *const types[] = { "free-while-", "unload-while-", "sleep-in-", "dma-" };

	for (size_t i = 0; i < ARRAY_SIZE(types); i++) {
		if (starts_with(type, types[i]))
			return true;
	}
	return false;
}

static void translate(struct text *to, const char *line, size_t length)
{
	const char *end = line + strcspn(line, "\r\n"), *device;
	const char *title = memmem(line, end - line, KASAN, strlen(KASAN));
	bool has_place;
	int stamp;

	if (!title) {
		text_append(to, line, length);
		return;
	}
	has_place = memmem(title, end - title, " in ", strlen(" in "));
	device = memmem(title, end - title, BY_DEVICE, strlen(BY_DEVICE));
	device = device ? device + strlen(" in ") : end;
	text_append(to, line, device - line);
	for (const char *at = device; at < end; at++)
		text_append(to, isalnum((unsigned char)*at) ? at : "_", 1);
	text_printf(to, "%s%s\n", has_place ? "" : " in asynchronous_fault",
		    has_place && device == end ? "" : AS_FUNCTION);
	/* A line counts only with the time stamp. */
	stamp = (int)(title - line);
	if (!has_place || tells_of_no_access(title + strlen(KASAN)))
		text_printf(to, "%.*s" AS_ACCESS, stamp, line);
	if (device < end)
		text_printf(to, "%.*sCall Trace:\n%.*s(stack is not available)\n", stamp, line,
			    stamp, line);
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
