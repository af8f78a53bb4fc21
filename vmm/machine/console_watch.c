// SPDX-License-Identifier: MIT
#include "vmm/machine/console_watch.h"

#include <stdio.h>
#include <string.h>

#include "guest-agent/init/protocol.h"

static const struct sign {
	const char *words; /* at the start of a line; the message follows */
	enum vm_end end;
	bool last;
} signs[] = {
	{ "Kernel panic - not syncing: ", VM_END_PANIC, false },
	/* With panic=0 the kernel never resets, but spins after this line. */
	{ "---[ end Kernel panic - not syncing: ", VM_END_PANIC, true },
	{ "reboot: System halted", VM_END_POWER_OFF, true },
	{ CHANNEL_CONSOLE_FAILURE, VM_END_INIT_FAILED, true },
};

/* Skip printk's "[    1.234567]", "[    T1]" and the space after them. */
static const char *skip_prefix(const char *line)
{
	while (*line == '[' && strchr(line, ']'))
		line = strchr(line, ']') + 1;
	return line + (*line == ' ');
}

static void read_line(struct console_watch *watch)
{
	const char *text = skip_prefix(watch->line);

	for (const struct sign *sign = signs; sign < signs + ARRAY_SIZE(signs); sign++) {
		size_t len = strlen(sign->words);

		if (strncmp(text, sign->words, len) != 0)
			continue;
		if (!watch->doomed) {
			watch->end = sign->end;
			snprintf(watch->message, sizeof(watch->message), "%s", text + len);
		}
		watch->doomed = true;
		watch->over |= sign->last;
	}
}

void console_watch_feed(struct console_watch *watch, const char *bytes, size_t len)
{
	for (size_t i = 0; i < len; i++) {
		if (bytes[i] == '\n') {
			watch->line[watch->len] = '\0';
			watch->len = 0;
			read_line(watch);
		} else if (bytes[i] != '\r' && watch->len < sizeof(watch->line) - 1) {
			watch->line[watch->len++] = bytes[i];
		}
	}
}
