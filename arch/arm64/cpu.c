// SPDX-License-Identifier: MIT
/* The registers of a stopped vCPU, in the terms of Linux's calling convention. */
#include "arch/cpu.h"

#include <errno.h>

#include "arch/arm64/paging.h"
#include "arch/arm64/pt_regs.h"
#include "arch/arm64/registers.h"

gva_t cpu_pc(const struct cpu_state *cpu)
{
	return arm64_get(cpu, ARM64_PC);
}

gva_t cpu_sp(const struct cpu_state *cpu)
{
	return arm64_get(cpu, stack_pointer(cpu));
}

bool cpu_in_kernel(const struct cpu_state *cpu)
{
	return pstate_in_kernel(arm64_get(cpu, ARM64_PSTATE));
}

uint64_t cpu_argument(const struct cpu_state *cpu, unsigned int n)
{
	return x_get(cpu, n);
}

void cpu_save(struct cpu_state *copy, const struct cpu_state *cpu)
{
	*copy = (struct cpu_state){ 0 };
	for (enum arm64_register name = 0; name < ARM64_NR_REGISTERS; name++)
		arm64_set(copy, name, arm64_get(cpu, name));
	copy->changed &= BIT(ARM64_TTBR0_EL1) - 1;
}

void cpu_divert(struct cpu_state *cpu, gva_t fn, uint64_t argument)
{
	uint64_t pstate = arm64_get(cpu, ARM64_PSTATE);

	/* The kernel keeps nothing below its stack pointer, and leaves PAN alone to reach users. */
	arm64_set(cpu, ARM64_X0, argument);
	arm64_set(cpu, ARM64_LR, 0);
	arm64_set(cpu, ARM64_PC, fn);
	arm64_set(cpu, ARM64_PSTATE, (pstate | PSTATE_I | PSTATE_F) & ~(PSTATE_BTYPE | PSTATE_SS));
}

void cpu_move_to(struct cpu_state *cpu, gva_t pc, gva_t sp)
{
	arm64_set(cpu, ARM64_PC, pc);
	arm64_set(cpu, stack_pointer(cpu), sp);
}

void cpu_return_to(struct cpu_state *cpu, gva_t pc, gva_t sp)
{
	cpu_move_to(cpu, pc, sp);
}

void cpu_set_result(struct cpu_state *cpu, uint64_t value)
{
	arm64_set(cpu, ARM64_X0, value);
}

int cpu_load_pt_regs(const struct guest_ram *ram, struct cpu_state *cpu, gva_t regs)
{
	struct arm64_pt_regs saved;
	int ret = gva_read(ram, cpu, regs, &saved, sizeof(saved));

	if (ret)
		return ret;
	for (unsigned int i = 0; i < ARRAY_SIZE(saved.x); i++)
		x_set(cpu, i, saved.x[i]);
	arm64_set(cpu, ARM64_PC, saved.pc);
	arm64_set(cpu, ARM64_PSTATE, saved.pstate);
	arm64_set(cpu, stack_pointer(cpu), saved.sp);
	return 0;
}

int cpu_store_pt_regs(const struct guest_ram *ram, const struct cpu_state *cpu, gva_t regs)
{
	/*
	 * If the emulator raised an abort, the instruction is left for the CPU, which raises it
	 * again.
	 */
	bool aborted = cpu->changed & BIT(ARM64_ELR_EL1);
	gva_t pc = arm64_get(cpu, aborted ? ARM64_ELR_EL1 : ARM64_PC);
	struct arm64_pt_regs saved;
	int ret = gva_read(ram, cpu, regs, &saved, sizeof(saved));

	if (ret)
		return ret;
	/* A return to the kernel does not load the stack pointer. */
	if (saved.sp != cpu_sp(cpu) || (aborted && pc == saved.pc))
		return -ENOTSUP;
	for (unsigned int i = 0; i < ARRAY_SIZE(saved.x); i++)
		saved.x[i] = x_get(cpu, i);
	saved.pc = pc;
	saved.pstate = arm64_get(cpu, aborted ? ARM64_SPSR_EL1 : ARM64_PSTATE);
	return gva_write(ram, cpu, regs, &saved, sizeof(saved));
}
