// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * A short cut for the serial console: the UART takes two exits for each character, this one a line.
 */
#include <linux/console.h>

#include "core/hook.h"
#include "core/hypercall.h"
#include "core/report/console.h"

#define DRAIN_TIMEOUT_MS 2000

static void (*enter_emergency)(void), (*leave_emergency)(void);
static bool (*flush_log)(int timeout_ms, bool reset_on_progress);

#ifdef HAVE_NBCON_8250
struct write_args {
	void *port;
	struct nbcon_write_context *context;
};

/* If a more urgent writer has taken the console, it writes this line again. */
static unsigned long handle_line(struct call *call)
{
	struct nbcon_write_context *context = ((struct write_args *)call_args(call))->context;

	if (nbcon_enter_unsafe(context)) {
		hypercall_range(HVSAN_OP_CONSOLE, (unsigned long)context->outbuf, context->len);
		nbcon_exit_unsafe(context);
	}
	return 0;
}
#else
struct write_args {
	void *port;
	const char *text;
	unsigned int length __word;
};

static unsigned long handle_line(struct call *call)
{
	const struct write_args *args = call_args(call);

	hypercall_range(HVSAN_OP_CONSOLE, (unsigned long)args->text, args->length);
	return 0;
}
#endif

static struct hook console_hook = {
	.names = { "serial8250_console_write" },
	.optional = true,
	.handle = handle_line,
};

void __nocfi console_begin_urgent(void)
{
	if (enter_emergency && leave_emergency)
		enter_emergency();
}

void __nocfi console_end_urgent(void)
{
	if (enter_emergency && leave_emergency)
		leave_emergency();
}

void __nocfi console_drain(void)
{
	if (flush_log)
		flush_log(DRAIN_TIMEOUT_MS, true);
}

int console_hook_init(void)
{
	enter_emergency = kernel_function("nbcon_cpu_emergency_enter");
	leave_emergency = kernel_function("nbcon_cpu_emergency_exit");
	flush_log = kernel_function("pr_flush");
	return hooks_add(&console_hook, 1);
}
