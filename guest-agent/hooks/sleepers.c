// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * With voluntary preemption, each might_sleep() of the kernel's is a call of __cond_resched(), so
 * one hook sees all that CONFIG_DEBUG_ATOMIC_SLEEP would. With any other, might_sleep() is nothing,
 * and the commonest functions that have one are hooked in its place.
 *
 * Allocations and copies from or to user space are checked where the agent already sees them.
 */
#include "hooks/sleepers.h"
#include "sleep/sleep.h"
#include "watch/names.h"

bool wants_if_atomic(const struct call *call)
{
	return may_be_atomic();
}

static unsigned long handle_sleeper(struct call *call)
{
	const struct origin origin = call_origin(call);

	sleep_judge(&origin);
	return call_through(call);
}

#define SLEEPER(...)                                                                 \
	{                                                                            \
		{ __VA_ARGS__ }, .wants = wants_if_atomic, .handle = handle_sleeper, \
				 .optional = true                                    \
	}

static struct hook annotation = SLEEPER("__cond_resched", "_cond_resched");

/* Some kernels have no might_sleep() in these. All that does sleep ends in the first. */
static struct hook bare_sleepers[] = {
	SLEEPER("schedule"),
	SLEEPER("down"),
	SLEEPER("down_interruptible"),
	SLEEPER("synchronize_rcu"),
};

static struct hook annotated_sleepers[] = {
	SLEEPER("mutex_lock"),
	SLEEPER("mutex_lock_interruptible"),
	SLEEPER("mutex_lock_killable", "_mutex_lock_killable"),
	SLEEPER("down_read"),
	SLEEPER("down_read_interruptible"),
	SLEEPER("down_read_killable"),
	SLEEPER("down_write"),
	SLEEPER("down_write_killable"),
	SLEEPER("down_killable"),
	SLEEPER("down_timeout"),
	SLEEPER("lock_sock_nested"),
	SLEEPER("wait_for_completion"),
	SLEEPER("wait_for_completion_timeout"),
	SLEEPER("wait_for_completion_interruptible"),
	SLEEPER("wait_for_completion_interruptible_timeout"),
	SLEEPER("wait_for_completion_killable"),
	SLEEPER("flush_work"),
	SLEEPER("cancel_work_sync"),
	SLEEPER("cancel_delayed_work_sync"),
	SLEEPER("__flush_workqueue", "flush_workqueue"),
	SLEEPER("synchronize_irq"),
	SLEEPER("disable_irq"),
	SLEEPER("__bread_gfp"),
};

static bool __nocfi annotations_are_calls(void)
{
	bool (*is_voluntary)(void);

	if (!IS_ENABLED(CONFIG_PREEMPT_DYNAMIC))
		return IS_ENABLED(CONFIG_PREEMPT_VOLUNTARY);
	is_voluntary = kernel_function("preempt_model_voluntary");
	return IS_ENABLED(CONFIG_HAVE_PREEMPT_DYNAMIC_CALL) && is_voluntary && is_voluntary();
}

int sleeper_hooks_init(void)
{
	int error;

	if (!watch_has_modules())
		return 0;
	/* Asynchronous tag faults have the one hook that schedule() can have. */
	if (config_has(HVSAN_LATE_WRITES))
		bare_sleepers[0].names[0] = "schedule_timeout";
	error = hooks_add(&annotation, 1) ?: hooks_add(bare_sleepers, ARRAY_SIZE(bare_sleepers));
	if (error || (annotation.address && annotations_are_calls()))
		return error;
	return hooks_add(annotated_sleepers, ARRAY_SIZE(annotated_sleepers));
}
