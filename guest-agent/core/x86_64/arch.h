/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What the agent needs to know of x86-64. */
#ifndef HVSAN_CORE_X86_64_ARCH_H
#define HVSAN_CORE_X86_64_ARCH_H

#include <linux/ftrace.h>
#include <linux/kdebug.h>
#include <linux/mm.h>
#include <linux/sched/task_stack.h>

#include <asm/sync_core.h>
#include <asm/trapnr.h>
#include <asm/unwind.h>

#include "abi.h"
#include "compat.h"

/* Comes before any hypercall. A port needs no mapping. */
static inline int arch_connect(void)
{
	return 0;
}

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

#ifdef HAVE_PCPU_HOT
#define PER_CPU_PLACE(hot, plain) ((__force unsigned long)&pcpu_hot.hot)
#else
#define PER_CPU_PLACE(hot, plain) ((__force unsigned long)&(plain))
#endif

/* Where these lie among a CPU's variables, for code that is not C. */
static inline unsigned long arch_current_at(void)
{
	return PER_CPU_PLACE(current_task, current_task);
}

static inline unsigned long arch_preempt_count_at(void)
{
	return PER_CPU_PLACE(preempt_count, __preempt_count);
}

/* Of a task that is not running. */
static inline unsigned long arch_saved_sp(const struct task_struct *task)
{
	return task->thread.sp;
}

static inline unsigned long arch_get_stack(struct ftrace_regs *fregs)
{
	return ((struct pt_regs *)fregs)->sp;
}

/*
 * Go on at @to in the place of the traced function, with @hook in a register that no
 * argument has.
 */
static inline void arch_redirect(struct ftrace_regs *fregs, unsigned long to, const void *hook)
{
	((struct pt_regs *)fregs)->ax = (unsigned long)hook;
	((struct pt_regs *)fregs)->ip = to;
}

/* What call_through() has left above its return address and the three arguments on @stack. */
static inline const void *arch_hook_called_through(unsigned long stack)
{
	return ((const void **)stack)[4];
}

/* A word from the stack, as the return address that it may be. */
static inline unsigned long arch_code_address(unsigned long word)
{
	return word;
}

/* Whether code is a module's, or generated. */
static inline bool arch_in_module(unsigned long address)
{
	return address >= MODULES_VADDR && address < MODULES_END;
}

/* Where code can lie that branches to, and from, all of @low to @high. */
static inline struct hvsan_range arch_branch_reach(unsigned long low, unsigned long high)
{
	return (struct hvsan_range){ MODULES_VADDR, MODULES_END - MODULES_VADDR };
}

/* The end of the part of that, for the kernel's @text, which modules take last. */
static inline unsigned long arch_quiet_code_end(unsigned long text)
{
	return MODULES_END;
}

/* The monitor has written to code. This comes first, on one CPU, and the next on every CPU. */
static inline void arch_publish_code(unsigned long start, unsigned long end)
{
}

static inline void arch_refetch_code(void)
{
	sync_core();
}

/*
 * Whether @pc, on a task's stack, is where an interrupt has saved a pc that a door may have
 * covered. Its frame goes on with the code segment, the flags, and a stack pointer that is just
 * above it.
 */
static inline bool arch_may_resume_in_door(const unsigned long *pc)
{
	return (u16)pc[1] == __KERNEL_CS && pc[3] - (unsigned long)pc < 256;
}

/* All of this CPU's TLB, global entries too. */
void flush_own_tlb_whole(void);

/* Where the frame's return address lies; NULL if that is unknown. */
unsigned long *place_of_frame(struct unwind_state *state);

/*
 * The return addresses above the calling function, and where each lies: NULL if that is unknown.
 * From an interrupt's stack, this does not go on to the task's.
 */
static __always_inline unsigned int arch_unwind(unsigned long *addresses, unsigned long **places,
						unsigned int max)
{
	struct unwind_state state;
	unsigned int count = 0;

	unwind_start(&state, current, NULL, __builtin_frame_address(0));
	for (; count < max && !unwind_done(&state); unwind_next_frame(&state)) {
		addresses[count] = unwind_get_return_address(&state);
		places[count] = place_of_frame(&state);
		if (!addresses[count] ||
		    (!object_is_on_stack(&state) && object_is_on_stack(places[count])))
			break;
		count++;
	}
	return count;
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
