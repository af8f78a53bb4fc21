// SPDX-License-Identifier: MIT
/* The registers of a stopped vCPU, in the terms of Linux's calling convention. */
#include <asm/processor-flags.h>
#include <errno.h>

#include "arch/cpu.h"
#include "arch/x86_64/paging.h"
#include "util/macros.h"

/* The kernel's struct pt_regs. ptrace exposes it, so the layout is the same in every version. */
struct x86_pt_regs {
	uint64_t gpr[15];
	uint64_t orig_rax, rip, cs, rflags, rsp, ss;
};

gva_t cpu_pc(const struct cpu_state *cpu)
{
	return cpu->rip;
}

gva_t cpu_sp(const struct cpu_state *cpu)
{
	return cpu->gpr[X86_RSP];
}

bool cpu_in_kernel(const struct cpu_state *cpu)
{
	return cpu->cpl == 0;
}

uint64_t cpu_argument(const struct cpu_state *cpu, unsigned int n)
{
	static const enum x86_gpr order[] = { X86_RDI, X86_RSI, X86_RDX, X86_RCX, X86_R8, X86_R9 };

	return n < ARRAY_SIZE(order) ? cpu->gpr[order[n]] : 0;
}

void cpu_save(struct cpu_state *copy, const struct cpu_state *cpu)
{
	*copy = *cpu;
}

void cpu_divert(struct cpu_state *cpu, gva_t fn, uint64_t argument)
{
	/* Align the stack as a call would. Kernel code keeps nothing below its stack pointer. */
	cpu->gpr[X86_RSP] = ALIGN_DOWN(cpu->gpr[X86_RSP], 16) - sizeof(gva_t);
	cpu->gpr[X86_RDI] = argument;
	cpu->rip = fn;
	cpu->rflags &= ~(X86_EFLAGS_IF | X86_EFLAGS_AC | X86_EFLAGS_DF | X86_EFLAGS_TF);
	/* VMX refuses to enter a guest that is in the shadow of an STI and has IF clear. */
	cpu->interrupt_shadow = 0;
	cpu->page_fault.pending = false;
}

void cpu_move_to(struct cpu_state *cpu, gva_t pc, gva_t sp)
{
	cpu->rip = pc;
	cpu->gpr[X86_RSP] = sp;
}

void cpu_return_to(struct cpu_state *cpu, gva_t pc, gva_t sp)
{
	cpu_move_to(cpu, pc, sp);
	/* memmove() may have been copying downwards; every caller expects the flag clear. */
	cpu->rflags &= ~X86_EFLAGS_DF;
	cpu->page_fault.pending = false;
}

void cpu_set_result(struct cpu_state *cpu, uint64_t value)
{
	cpu->gpr[X86_RAX] = value;
}

int cpu_load_pt_regs(const struct guest_ram *ram, struct cpu_state *cpu, gva_t regs)
{
	static const enum x86_gpr order[] = {
		X86_R15, X86_R14, X86_R13, X86_R12, X86_RBP, X86_RBX, X86_R11, X86_R10,
		X86_R9,	 X86_R8,  X86_RAX, X86_RCX, X86_RDX, X86_RSI, X86_RDI,
	};
	struct x86_pt_regs saved;
	int ret = gva_read(ram, cpu, regs, &saved, sizeof(saved));

	if (ret)
		return ret;
	for (size_t i = 0; i < ARRAY_SIZE(order); i++)
		cpu->gpr[order[i]] = saved.gpr[i];
	cpu->gpr[X86_RSP] = saved.rsp;
	cpu->rip = saved.rip;
	cpu->rflags = saved.rflags;
	cpu->cpl = saved.cs & 3;
	return 0;
}

/* Only a tag fault is run from a pt_regs, and x86-64 has none. */
int cpu_store_pt_regs(const struct guest_ram *ram, const struct cpu_state *cpu, gva_t regs)
{
	return -ENOTSUP;
}

bool gva_is_user(const struct cpu_state *cpu, gva_t gva)
{
	/* The kernel's TASK_SIZE_MAX: the lower half without its last page. */
	return gva < BIT(paging_address_bits(cpu) - 1) - GUEST_PAGE_SIZE;
}

uint8_t gva_tag(gva_t gva)
{
	return GVA_NO_TAG;
}

gva_t gva_untagged(gva_t gva)
{
	return gva;
}

gva_t gva_tagged(gva_t gva, uint8_t tag)
{
	return gva;
}
