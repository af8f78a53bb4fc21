// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Tag faults go to the guest's own exception handler, with no exit. This passes them on. */
#include "core/tags.h"

/* What a store leaves behind when its check is asynchronous. */
static void note_late_fault(void)
{
	write_sysreg_s(SYS_TFSR_EL1_TF1, SYS_TFSR_EL1);
}

enum {
	ADDRESS,
	SYNDROME,
	REGISTERS
};

/* An access to user memory by the kernel is the kernel's to fix up. */
static bool wants_fault(const struct call *call)
{
	return call->args[ADDRESS] & BIT(55);
}

/* The monitor judges the instruction and runs it, so checks need never be turned off. */
static unsigned long handle_fault(struct call *call)
{
	struct pt_regs *regs = (struct pt_regs *)call->args[REGISTERS];
	bool write = call->args[SYNDROME] & ESR_ELx_WNR;
	bool late = config_has(write ? HVSAN_LATE_WRITES : HVSAN_LATE_READS);
	unsigned long flags;
	u64 answer;

	local_irq_save(flags);
	answer = hypercall_range(HVSAN_OP_TAG_FAULT, (unsigned long)regs, late);
	if (answer & HVSAN_NOT_RUN)
		regs->pstate |= PSR_TCO_BIT;
	answer &= ~HVSAN_NOT_RUN;
	if (answer == HVSAN_BAD_REPORT)
		report_print(call->args[ADDRESS] | GENMASK(63, 56));
	else if (answer == HVSAN_BAD && late)
		note_late_fault();
	local_irq_restore(flags);
	return 0;
}

static bool has_late_fault(const struct call *call)
{
	dsb(nsh);
	isb();
	return read_sysreg_s(SYS_TFSR_EL1) & SYS_TFSR_EL1_TF1;
}

/* An interrupt may have reported the fault since wants() saw it. */
static unsigned long handle_late_fault(struct call *call)
{
	unsigned long flags;

	local_irq_save(flags);
	if (has_late_fault(call)) {
		write_sysreg_s(0, SYS_TFSR_EL1);
		judge_call(call, HVSAN_EV_LATE_FAULT, NULL, 0, 0);
	}
	local_irq_restore(flags);
	return call_through(call);
}

static struct hook fault_hook = {
	{ "do_tag_check_fault" },
	.wants = wants_fault,
	.handle = handle_fault,
};

#define LOOK .wants = has_late_fault, .handle = handle_late_fault

/* A CPU soon passes one of these, and holds no lock there that printing would need. */
static struct hook late_fault_hooks[] = {
	{ { "do_el0_svc" }, LOOK },
	{ { "schedule" }, LOOK },
	{ { "handle_percpu_devid_irq" }, LOOK },
	{ { "tick_nohz_idle_enter" }, .optional = true, LOOK },
};

int tag_faults_init(void)
{
	int error = hooks_add(&fault_hook, 1);

	if (error || !config_has(HVSAN_LATE_WRITES))
		return error;
	return hooks_add(late_fault_hooks, ARRAY_SIZE(late_fault_hooks));
}
