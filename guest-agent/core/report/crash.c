// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Telling the monitor of an oops or a panic. An oops on a bad pointer gets a report first. */
#include <linux/kdebug.h>

#include "core/arch.h"
#include "core/hypercall.h"
#include "core/report/crash.h"
#include "core/report/report.h"

static int on_die(struct notifier_block *block, unsigned long event, void *data)
{
	struct die_args *args = data;
	unsigned long flags, regs;

	if (event != DIE_OOPS)
		return NOTIFY_DONE;
	regs = arch_is_bad_pointer(args) ? (unsigned long)args->regs : 0;
	local_irq_save(flags);
	if (hypercall_range(HVSAN_OP_OOPS, regs, 0) == HVSAN_BAD_REPORT)
		report_print(0);
	local_irq_restore(flags);
	return NOTIFY_DONE;
}

static int on_panic(struct notifier_block *block, unsigned long event, void *data)
{
	hypercall_plain(HVSAN_OP_PANIC);
	return NOTIFY_DONE;
}

static struct notifier_block die_notifier = { .notifier_call = on_die };
static struct notifier_block panic_notifier = { .notifier_call = on_panic };

int crash_notifiers_init(void)
{
	atomic_notifier_chain_register(&panic_notifier_list, &panic_notifier);
	return register_die_notifier(&die_notifier);
}
