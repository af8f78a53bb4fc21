// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <linux/hash.h>

#include "core/modules.h"
#include "core/report/verdict.h"
#include "sleep/sleep.h"
#include "watch/text.h"

/* Any further from the call, a module has only entered a subsystem that has a bug. */
#define DRIVER_DEPTH 16
#define JUDGED_BITS 6

/* One call may sleep in several ways, and may be in a loop. These are the latest, by their stacks.
 */
static unsigned long judged[1 << JUDGED_BITS];

/* A bit for each enum hvsan_atomic_reason. An interrupt implies much of the rest. */
static u32 atomic_reasons(void)
{
	/* There, a spinlock disables no preemption, and begins an RCU read section instead. */
	int rcu = IS_ENABLED(CONFIG_PREEMPT_RT) ? HVSAN_IN_RCU_OR_RT_LOCK : HVSAN_IN_RCU;

	if (hardirq_count())
		return BIT(HVSAN_IN_HARDIRQ);
	if (in_serving_softirq())
		return BIT(HVSAN_IN_SOFTIRQ);
	return !!irqs_disabled() << HVSAN_IRQS_OFF | !!softirq_count() << HVSAN_BH_OFF |
	       !!(preempt_count() & PREEMPT_MASK) << HVSAN_PREEMPTION_OFF |
	       !!rcu_preempt_depth() << rcu;
}

static bool is_drivers(unsigned long address)
{
	return is_watched_code(address) ||
	       (config_has(HVSAN_WATCH_ALL) && in_module((void *)address));
}

/* A hash of the stack from the watched module's call outwards, or 0 if there is no such call. */
static unsigned long hash_drivers_call(const struct hvsan_event *event)
{
	unsigned int i = 0, depth = min_t(unsigned int, event->nr_frames, DRIVER_DEPTH);
	unsigned long hash = READ_ONCE(modules_epoch);

	while (i < depth && !is_drivers(event->frames[i]))
		i++;
	if (i == depth)
		return 0;
	for (depth = min_t(unsigned int, event->nr_frames, i + 8); i < depth; i++)
		hash = (rol64(hash, 17) ^ event->frames[i]) * GOLDEN_RATIO_64;
	return hash | 1;
}

static noinline void judge_atomic(const struct origin *origin, u32 reasons)
{
	struct hvsan_sleep_call message = { .reasons = reasons ?: BIT(HVSAN_HOLDS_SPINLOCK) };
	unsigned long hash, *known;

	event_init(&message.event, HVSAN_EV_ACCESS, NULL, 0);
	event_trace_for_report(&message.event, origin);
	hash = hash_drivers_call(&message.event);
	known = &judged[hash_long(hash, JUDGED_BITS)];
	if (!hash || READ_ONCE(*known) == hash || (!reasons && !holds_a_lock(true)))
		return;
	WRITE_ONCE(*known, hash);
	judge_call(HVSAN_OP_SLEEP, &message, NULL);
}

/* A kernel that is crashing, suspending or shutting down breaks the rules on purpose. */
void sleep_judge(const struct origin *origin)
{
	u32 reasons = atomic_reasons();

	if (!in_nmi() && !oops_in_progress && system_state == SYSTEM_RUNNING &&
	    (reasons || holds_a_lock(false)))
		judge_atomic(origin, reasons);
}
