/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What the agent needs to know of x86-64. */
#ifndef HVSAN_CORE_X86_64_H
#define HVSAN_CORE_X86_64_H

#include <asm/trapnr.h>
#include <linux/ftrace.h>
#include <linux/kdebug.h>
#include <linux/mm.h>

#include "abi.h"

static __always_inline void arch_hypercall(struct hvsan_call *call)
{
	asm volatile("outl %%eax, %%dx"
		     :
		     : "a"(0), "d"(HVSAN_HYPERCALL_PORT), "D"(call)
		     : "memory");
}

/* Whatever a kernel version calls it, what the ftrace trampoline saves is a partial pt_regs. */
static inline void arch_get_args(struct ftrace_regs *fregs, unsigned long *args)
{
	const struct pt_regs *regs = (struct pt_regs *)fregs;

	args[0] = regs->di;
	args[1] = regs->si;
	args[2] = regs->dx;
	args[3] = regs->cx;
	args[4] = regs->r8;
	args[5] = regs->r9;
}

static inline unsigned long arch_get_stack(struct ftrace_regs *fregs)
{
	return ((struct pt_regs *)fregs)->sp;
}

static inline void arch_redirect(struct ftrace_regs *fregs, unsigned long to)
{
	((struct pt_regs *)fregs)->ip = to;
}

/* The last-level entry for a kernel address, or NULL if there is none. */
static inline pte_t *arch_kernel_pte(unsigned long address)
{
	unsigned int level;
	pte_t *pte = lookup_address(address, &level);

	return pte && level == PG_LEVEL_4K ? pte : NULL;
}

/* Whether an oops may have come from an access through a bad pointer. */
static inline bool arch_is_bad_pointer(const struct die_args *args)
{
	return args->trapnr != X86_TRAP_UD;
}

#endif
