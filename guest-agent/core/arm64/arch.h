/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What the agent needs to know of arm64. x86-64's header says what each function is for. */
#ifndef HVSAN_CORE_ARM64_ARCH_H
#define HVSAN_CORE_ARM64_ARCH_H

#include <linux/kdebug.h>

#include <asm/cacheflush.h>
#include <asm/esr.h>

#include "abi.h"
#include "compat.h"

#ifndef CONFIG_ARM64_4K_PAGES
#error "hvsan needs a guest kernel with 4 KiB pages (CONFIG_ARM64_4K_PAGES)"
#endif

extern void __iomem *hypercall_page;
extern struct hvsan_range kernel_text;
extern pgd_t *kernel_tables;

int arch_connect(void);

static __always_inline void arch_hypercall(struct hvsan_call *call)
{
	register struct hvsan_call *message asm("x0") = call;

	/* The monitor runs on this very CPU, so it needs no barrier to see the message. */
	asm volatile("str wzr, [%1]" : : "r"(message), "r"(hypercall_page) : "memory");
}

static inline unsigned long arch_saved_sp(const struct task_struct *task)
{
	return thread_saved_sp(task);
}

static inline void arch_get_args(struct ftrace_regs *fregs, unsigned long *args)
{
	args[0] = ftrace_regs_get_argument(fregs, 0);
	args[1] = ftrace_regs_get_argument(fregs, 1);
	args[2] = ftrace_regs_get_argument(fregs, 2);
	args[3] = ftrace_regs_get_argument(fregs, 3);
	args[4] = ftrace_regs_get_argument(fregs, 4);
	args[5] = ftrace_regs_get_argument(fregs, 5);
}

static inline unsigned long arch_get_stack(struct ftrace_regs *fregs)
{
	return ftrace_regs_get_stack_pointer(fregs);
}

/*
 * ftrace is called before a function signs its return address or pushes it on the shadow call
 * stack, and leaves by a RET, which needs no BTI landing pad. So other code can take its place.
 * Whatever a kernel version calls it, what ftrace saves and restores starts with x0 to x8.
 */
static inline void arch_redirect(struct ftrace_regs *fregs, unsigned long to, const void *hook)
{
	((unsigned long *)fregs)[8] = (unsigned long)hook;
	ftrace_regs_set_instruction_pointer(fregs, to);
}

static inline const void *arch_hook_called_through(unsigned long stack)
{
	return ((const void **)stack)[1];
}

/* A saved return address may be signed, in bits that are all ones in any address of code. */
static inline unsigned long arch_code_address(unsigned long word)
{
	return word | GENMASK(63, VA_BITS_MIN);
}

/* With KASLR, modules lie around the kernel, wherever that is. */
static inline bool arch_in_module(unsigned long address)
{
	return address - kernel_text.start >= kernel_text.size;
}

static inline struct hvsan_range arch_branch_reach(unsigned long low, unsigned long high)
{
	unsigned long start =
		max_t(unsigned long, PAGE_ALIGN(high) - SZ_128M + PAGE_SIZE, MODULES_VADDR);
	unsigned long end = min_t(unsigned long, low + SZ_128M, VMALLOC_END);

	return (struct hvsan_range){ start, end > start ? end - start : 0 };
}

static inline unsigned long arch_quiet_code_end(unsigned long text)
{
	return ALIGN_DOWN(text, SZ_2M);
}

static inline void arch_publish_code(unsigned long start, unsigned long end)
{
	caches_clean_inval_pou(start, end);
}

static inline void arch_refetch_code(void)
{
	isb();
}

/* A door replaces one instruction. */
static inline bool arch_may_resume_in_door(const unsigned long *pc)
{
	return false;
}

/* As on x86-64. */
unsigned int arch_unwind(unsigned long *addresses, unsigned long **places, unsigned int max);

static inline pte_t *arch_kernel_pte(unsigned long address)
{
	pgd_t *pgd = pgd_offset_pgd(kernel_tables, address);
	p4d_t *p4d;
	pud_t *pud;
	pmd_t *pmd;
	pte_t *pte;

	if (pgd_none(READ_ONCE(*pgd)))
		return NULL;
	p4d = p4d_offset(pgd, address);
	if (p4d_none(READ_ONCE(*p4d)))
		return NULL;
	pud = pud_offset(p4d, address);
	if (!pud_table(READ_ONCE(*pud)))
		return NULL;
	pmd = pmd_offset(pud, address);
	if (!pmd_table(READ_ONCE(*pmd)))
		return NULL;
	pte = pte_offset_kernel(pmd, address);
	/* The entries of a contiguous run may share one TLB entry, and so must not differ. */
	return pte_cont(READ_ONCE(*pte)) ? NULL : pte;
}

static inline bool arch_is_bad_pointer(const struct die_args *args)
{
	return ESR_ELx_EC(args->err) == ESR_ELx_EC_DABT_CUR ||
	       ESR_ELx_EC(args->err) == ESR_ELx_EC_IABT_CUR;
}

#endif
