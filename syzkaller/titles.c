// SPDX-License-Identifier: MIT
#include "syzkaller/titles.h"

#include <ctype.h>
#include <string.h>

#include "util/macros.h"
#include "util/string_list.h"

#define KASAN "BUG: KASAN: "
#define IN " in "
#define BY_DEVICE IN "DMA by "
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

static void append_as_name(struct text *to, const char *start, const char *end)
{
	for (const char *at = start; at < end; at++)
		text_append(to, isalnum((unsigned char)*at) ? at : "_", 1);
}

/* The @title lies in @line, behind the time stamp without which no line counts. */
static void translate_title(struct text *to, const char *line, const char *title, const char *end)
{
	const char *device = memmem(title, end - title, BY_DEVICE, strlen(BY_DEVICE));
	bool lacks_access = tells_of_no_access(title + strlen(KASAN));
	const int stamp = (int)(title - line), length = (int)(end - line);

	if (device) {
		device += strlen(IN);
		text_append(to, line, device - line);
		append_as_name(to, device, end);
		text_printf(to, AS_FUNCTION "\n");
	} else if (memmem(title, end - title, IN, strlen(IN))) {
		text_printf(to, "%.*s\n", length, line);
	} else {
		text_printf(to, "%.*s" IN "asynchronous_fault" AS_FUNCTION "\n", length, line);
		lacks_access = true;
	}
	if (lacks_access)
		text_printf(to, "%.*s" AS_ACCESS, stamp, line);
	if (device)
		text_printf(to, "%.*sCall Trace:\n%.*s(stack is not available)\n", stamp, line,
			    stamp, line);
}

static void translate(struct text *to, const char *line, size_t length)
{
	const char *end = line + strcspn(line, "\r\n");
	const char *title = memmem(line, end - line, KASAN, strlen(KASAN));

	if (title)
		translate_title(to, line, title, end);
	else
		text_append(to, line, length);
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
