// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * A short cut for the serial console: the UART takes two exits for each character, this one a line.
 */
#include "core/core.h"

static unsigned long handle_line(struct call *call)
{
	hypercall_range(HVSAN_OP_CONSOLE, call->args[1], (unsigned int)call->args[2]);
	return 0;
}

static struct hook console_hook = {
	.names = { "serial8250_console_write" },
	.optional = true,
	.handle = handle_line,
};

int console_hook_init(void)
{
	return hooks_add(&console_hook, 1);
}
