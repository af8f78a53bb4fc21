// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Asking for the monitor's verdict. The monitor keeps one finding for each CPU, so interrupts stay
 * off from the question until the report has been printed.
 */
#include <linux/irqflags.h>

#include "core/report/report.h"
#include "core/report/verdict.h"

static bool act_on(enum hvsan_verdict verdict, unsigned long address)
{
	if (verdict == HVSAN_BAD_REPORT)
		report_print(address);
	return verdict == HVSAN_FINE;
}

bool judge_event(const struct hvsan_event *event)
{
	unsigned long flags;
	bool fine;

	local_irq_save(flags);
	fine = act_on(event_send(event), event->object.start);
	local_irq_restore(flags);
	return fine;
}

bool judge(const struct origin *origin, enum hvsan_event_kind kind, const void *start,
	   unsigned long size, u8 flags)
{
	struct hvsan_event event;

	event_init(&event, kind, start, size);
	event.flags = flags;
	event_trace_for_report(&event, origin);
	return judge_event(&event);
}

bool judge_sized(enum hvsan_op op, struct hvsan_call *call, size_t size, const void *address)
{
	unsigned long flags;
	bool fine;

	local_irq_save(flags);
	fine = act_on(hypercall_sized(op, call, size), (unsigned long)address);
	local_irq_restore(flags);
	return fine;
}
