// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * --mode hw-tags: to poison memory is to give it a tag that no pointer has. A tag fault goes to the
 * guest's own exception handler, with no exit, and is passed on to the monitor from there.
 *
 * Tags belong to the physical page, which may outlive a vmalloc area and be mapped elsewhere too.
 * So outside the direct map, guards and freed areas are closed as in the default mode, and tags
 * forbid only the rest of the last page, for as long as nobody else can reach it.
 */
#include "core/hypercall.h"
#include "modes/mode.h"

#ifdef CONFIG_ARM64_MTE

#include <linux/mm.h>

#include <asm/mte.h>

#include "core/arm64/mte.h"
#include "core/mm/address.h"
#include "core/mm/mapping.h"
#include "core/report/report.h"
#include "core/report/verdict.h"
#include "modes/pages.h"

static void poison(const void *start, unsigned long size)
{
	if (in_direct_map(start))
		mte_forbid(start, size);
	else
		range_close(start, size);
}

static void unpoison(const void *start, unsigned long size)
{
	if (in_direct_map(start))
		mte_allow(start, size);
	else
		range_open(start, size);
}

/* The monitor closes the pages of private allocators in every mode. */
static void restore(const void *start, unsigned long size)
{
	range_open(start, size);
	if (in_direct_map(start))
		mte_allow(start, size);
}

static unsigned long area_slack(const struct layout *layout)
{
	return layout->owns_slack ? PAGE_ALIGN(layout->size) - layout->size : 0;
}

static void poison_redzones(const struct layout *layout, bool exact, bool in_other_tlbs)
{
	const void *end = layout->object + layout->size;

	if (in_direct_map(layout->base)) {
		mte_forbid(layout->base, layout->object - layout->base);
		mte_forbid(end, layout->base + layout->span - end);
	} else {
		pages_poison_redzones(layout, exact, in_other_tlbs);
		mte_forbid(end, area_slack(layout));
	}
}

static void unpoison_area_slack(const struct layout *layout)
{
	if (area_slack(layout))
		mte_allow(layout->object + layout->size, area_slack(layout));
}

static bool will_trap(const struct layout *layout, bool freed, unsigned long first_bad,
		      unsigned long end)
{
	unsigned long object = (unsigned long)layout->object;

	if (!in_direct_map(layout->base))
		return pages_will_trap(layout, freed, first_bad, end);
	return freed || first_bad < ALIGN_DOWN(object, MTE_GRANULE_SIZE) ||
	       end > ALIGN(object + layout->size, MTE_GRANULE_SIZE);
}

static void bypass(bool on)
{
	if (on)
		asm volatile(SET_PSTATE_TCO(1) : : : "memory");
	else
		asm volatile(SET_PSTATE_TCO(0) : : : "memory");
}

/* The CPU checks tags only through mappings that ask for it, as the direct map does. */
static pgprot_t vmalloc_prot(void)
{
	return pgprot_tagged(PAGE_KERNEL);
}

/* Set the flag that the CPU sets when an asynchronous check fails. */
static void note_late_fault(void)
{
	write_sysreg_s(SYS_TFSR_EL1_TF1, SYS_TFSR_EL1);
}

struct fault_args {
	unsigned long address;
	unsigned long syndrome;
	struct pt_regs *regs;
};

/* An access to user memory by the kernel is the kernel's to fix up. */
static bool wants_fault(const struct call *call)
{
	const struct fault_args *args = call_args(call);

	return args->address & BIT(55);
}

/* The monitor judges the instruction and runs it, so checks need never be turned off. */
static unsigned long handle_fault(struct call *call)
{
	const struct fault_args *args = call_args(call);
	bool write = args->syndrome & ESR_ELx_WNR;
	bool late = config_has(write ? HVSAN_LATE_WRITES : HVSAN_LATE_READS);
	unsigned long flags;
	u64 answer;

	local_irq_save(flags);
	answer = hypercall_range(HVSAN_OP_TAG_FAULT, (unsigned long)args->regs, late);
	if (answer & HVSAN_NOT_RUN)
		args->regs->pstate |= PSR_TCO_BIT;
	answer &= ~HVSAN_NOT_RUN;
	if (answer == HVSAN_BAD_REPORT)
		report_print(args->address | GENMASK(63, 56));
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
	const struct origin origin = call_origin(call);
	unsigned long flags;

	local_irq_save(flags);
	if (has_late_fault(call)) {
		write_sysreg_s(0, SYS_TFSR_EL1);
		judge(&origin, HVSAN_EV_LATE_FAULT, NULL, 0, 0);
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

static bool kernel_checks_itself(void)
{
	return IS_ENABLED(CONFIG_KASAN_HW_TAGS);
}

static int init(void)
{
	int error;

	if (!system_supports_mte())
		return give_up(-ENODEV,
			       "the guest's kernel does not use MTE; leave out arm64.nomte");
	if (kernel_checks_itself()) {
		hypercall_plain(HVSAN_OP_OWN_KASAN);
		return 0;
	}
	error = mte_checks_init() ?: hooks_add(&fault_hook, 1);
	if (error || !config_has(HVSAN_LATE_WRITES))
		return error;
	return hooks_add(late_fault_hooks, ARRAY_SIZE(late_fault_hooks));
}

const struct mode hw_tags_mode = {
	.name = "hw-tags",
	.config_flag = HVSAN_HW_TAGS,
	.granule = MTE_GRANULE_SIZE,
	.has_tags = true,
	.checks_every_access = true,
	.poison = poison,
	.unpoison = unpoison,
	.restore = restore,
	.poison_redzones = poison_redzones,
	.will_trap = will_trap,
	.init = init,
	.start = mte_checks_start,
	.kernel_checks_itself = kernel_checks_itself,
	.bypass = bypass,
	.vmalloc_prot = vmalloc_prot,
	.unpoison_area_slack = unpoison_area_slack,
};

#else

static int refuse(void)
{
	return give_up(-ENOSYS, "--mode hw-tags needs a kernel with CONFIG_ARM64_MTE");
}

const struct mode hw_tags_mode = { .config_flag = HVSAN_HW_TAGS, .init = refuse };

#endif
