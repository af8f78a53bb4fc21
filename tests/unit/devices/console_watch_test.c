// SPDX-License-Identifier: MIT
#include <criterion/criterion.h>
#include <string.h>

#include "guest-agent/init/protocol.h"
#include "vmm/machine/console_watch.h"

static struct console_watch watch;

static void feed(const char *text)
{
	for (; *text; text++)
		console_watch_feed(&watch, text, 1);
}

Test(console_watch, a_panic_is_over_only_after_its_stack)
{
	feed("[    5.302558][   T81] Kernel panic - not syncing: Oops\r\n[    5.3] Call Trace:\r\n");
	cr_assert(watch.doomed && !watch.over);
	feed("[    5.4] ---[ end Kernel panic - not syncing: Oops ]---\r\n");
	cr_assert(watch.over && watch.end == VM_END_PANIC);
	cr_assert_str_eq(watch.message, "Oops");
}

Test(console_watch, init_can_fail_before_it_has_a_channel)
{
	feed(CHANNEL_CONSOLE_FAILURE "no port\n");
	cr_assert(watch.over && watch.end == VM_END_INIT_FAILED);
	cr_assert_str_eq(watch.message, "no port");
}

Test(console_watch, a_mention_is_no_panic)
{
	feed("[    1.0] test: expect no Kernel panic - not syncing: here\n");
	for (size_t i = 0; i < 2 * sizeof(watch.line); i++)
		feed("[");
	feed("Kernel panic - not syncing: at the end of a long line\n");
	cr_assert_not(watch.doomed);
}
