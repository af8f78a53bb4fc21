// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Tag checks in a kernel that was built without them.
 *
 * The VMM has given all of RAM the tag of kernel pointers. What is left is to set SCTLR_EL1.TCF,
 * to keep PSTATE.TCO clear, which every exception sets, and to keep user space from changing tags.
 */
#include <linux/cpuhotplug.h>
#include <linux/mman.h>
#include <linux/prctl.h>

#include <asm/hwcap.h>
#include <asm/mte.h>
#include <asm/tlbflush.h>

#include "core/arm64/mte.h"
#include "core/hook.h"
#include "core/hypercall.h"

#define TAG_KERNEL 0xfUL
#define TAG_FORBIDDEN 0xeUL

static void set_tags(unsigned long start, unsigned long end, unsigned long tag)
{
	unsigned long source = tag << MTE_TAG_SHIFT;

	for (; start + 2 * MTE_GRANULE_SIZE <= end; start += 2 * MTE_GRANULE_SIZE)
		asm volatile(__MTE_PREAMBLE "st2g %0, [%1]" : : "r"(source), "r"(start) : "memory");
	if (start < end)
		asm volatile(__MTE_PREAMBLE "stg %0, [%1]" : : "r"(source), "r"(start) : "memory");
}

void mte_allow(const void *start, unsigned long size)
{
	unsigned long from = (unsigned long)start;

	set_tags(round_down(from, MTE_GRANULE_SIZE), round_up(from + size, MTE_GRANULE_SIZE),
		 TAG_KERNEL);
}

void mte_forbid(const void *start, unsigned long size)
{
	unsigned long from = (unsigned long)start;

	set_tags(round_up(from, MTE_GRANULE_SIZE), round_down(from + size, MTE_GRANULE_SIZE),
		 TAG_FORBIDDEN);
}

/*
 * The kernel clears TCO on entry only for a task that has asked for synchronous checks of its own
 * memory. So every task asks, which changes nothing for one that has no tagged memory.
 */
static void ask_for_checks(struct task_struct *task)
{
	task->thread.mte_ctrl &= ~(MTE_CTRL_TCF_ASYNC | MTE_CTRL_TCF_ASYMM);
	task->thread.mte_ctrl |= MTE_CTRL_TCF_SYNC;
}

struct task_args {
	struct task_struct *task;
	unsigned long control; /* set_mte_ctrl() only */
};

static void on_switch(const struct call *call)
{
	const struct task_args *args = call_args(call);

	ask_for_checks(args->task);
}

static long (*set_control)(struct task_struct *task, unsigned long flags);

static unsigned long handle_set_control(struct call *call)
{
	struct task_args *args = call_args(call);

	args->control = (args->control & ~PR_MTE_TCF_MASK) | PR_MTE_TCF_SYNC;
	return call_through(call);
}

/* exec() resets the control by set_mte_ctrl(), but that call may have been inlined. */
static unsigned long __nocfi handle_exec(struct call *call)
{
	call_through(call);
	set_control(current, PR_MTE_TCF_SYNC);
	return 0;
}

/*
 * A page that user space had tagged would fault whenever the kernel touched it. So programs see a
 * machine without MTE, as they do in every other mode.
 */
static unsigned long handle_hwcap(struct call *call)
{
	return call_through(call) & ~(HWCAP2_MTE | HWCAP2_MTE3);
}

struct mmap_args {
	unsigned long address, length, prot;
};

static bool wants_mmap(const struct call *call)
{
	const struct mmap_args *args = call_args(call);

	return args->prot & PROT_MTE;
}

static unsigned long handle_mmap(struct call *call)
{
	struct mmap_args *args = call_args(call);

	args->prot &= ~(unsigned long)PROT_MTE;
	return call_through(call);
}

struct syscall_args {
	const struct mmap_args *user; /* a pt_regs, which starts with the arguments */
};

static bool wants_mprotect(const struct call *call)
{
	const struct syscall_args *args = call_args(call);

	return args->user->prot & PROT_MTE;
}

static unsigned long handle_mprotect(struct call *call)
{
	return -EINVAL;
}

#define MPROTECT .wants = wants_mprotect, .handle = handle_mprotect

static struct hook hooks[] = {
	{ { "set_mte_ctrl" }, .handle = handle_set_control },
	{ { "mte_thread_init_user" }, .handle = handle_exec },
	{ { "mte_thread_switch" }, .observe = on_switch },
	{ { "cpu_get_elf_hwcap2" }, .handle = handle_hwcap },
	{ { "ksys_mmap_pgoff" }, .wants = wants_mmap, .handle = handle_mmap },
	{ { "__arm64_sys_mprotect" }, MPROTECT },
	{ { "__arm64_sys_pkey_mprotect" }, .optional = true, MPROTECT },
};

/*
 * Loads are checked at once in every kasan.mode. Some of the kernel's string functions read past
 * the end on purpose, and only a fault that has an address can be told from a bug.
 */
static int start_checks(unsigned int cpu)
{
	unsigned int version = cpuid_feature_extract_unsigned_field(
		read_sysreg_s(SYS_ID_AA64PFR1_EL1), ID_AA64PFR1_EL1_MTE_SHIFT);
	bool asymm = config_has(HVSAN_LATE_WRITES) && version >= ID_AA64PFR1_EL1_MTE_MTE3;
	unsigned long mode = asymm ? SCTLR_EL1_TCF_ASYMM : SCTLR_EL1_TCF_SYNC;

	write_sysreg_s(0, SYS_TFSR_EL1);
	sysreg_clear_set(sctlr_el1, SCTLR_EL1_TCF_MASK, mode << SCTLR_EL1_TCF_SHIFT);
	isb();
	local_flush_tlb_all();
	return 0;
}

int mte_checks_init(void)
{
	/* The one page whose tags the kernel has cleared. */
	mte_allow(page_address(ZERO_PAGE(0)), PAGE_SIZE);
	set_control = kernel_function("set_mte_ctrl");
	return hooks_add(hooks, ARRAY_SIZE(hooks));
}

/* Each CPU switches to its hotplug thread to run start_checks(), so on_switch() sees its task. */
int mte_checks_start(void)
{
	int state = cpuhp_setup_state(CPUHP_AP_ONLINE_DYN, "hvsan:mte", start_checks, NULL);

	return state < 0 ? state : 0;
}
