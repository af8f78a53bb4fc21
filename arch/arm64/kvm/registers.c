// SPDX-License-Identifier: MIT
/* KVM's names for the registers of struct cpu_state. */
#include <sys/ioctl.h>

#include "arch/arm64/kvm/setup.h"

#define CORE(field) \
	(KVM_REG_ARM64 | KVM_REG_SIZE_U64 | KVM_REG_ARM_CORE | KVM_REG_ARM_CORE_REG(field))

static const uint64_t ids[ARM64_NR_REGISTERS] = {
	[ARM64_SP_EL0] = CORE(regs.sp),
	[ARM64_SP_EL1] = CORE(sp_el1),
	[ARM64_PC] = CORE(regs.pc),
	[ARM64_PSTATE] = CORE(regs.pstate),
	[ARM64_ELR_EL1] = CORE(elr_el1),
	[ARM64_SPSR_EL1] = CORE(spsr[KVM_SPSR_EL1]),
	[ARM64_ESR_EL1] = ARM64_SYS_REG(3, 0, 5, 2, 0),
	[ARM64_FAR_EL1] = ARM64_SYS_REG(3, 0, 6, 0, 0),
	[ARM64_TTBR0_EL1] = ARM64_SYS_REG(3, 0, 2, 0, 0),
	[ARM64_TTBR1_EL1] = ARM64_SYS_REG(3, 0, 2, 0, 1),
	[ARM64_TCR_EL1] = ARM64_SYS_REG(3, 0, 2, 0, 2),
	[ARM64_SCTLR_EL1] = ARM64_SYS_REG(3, 0, 1, 0, 0),
	[ARM64_VBAR_EL1] = ARM64_SYS_REG(3, 0, 12, 0, 0),
	[ARM64_ID_AA64PFR1_EL1] = ARM64_SYS_REG(3, 0, 0, 4, 1),
};

static struct kvm_one_reg describe(enum arm64_register name, const uint64_t *value)
{
	/* Core registers are numbered by their offset, in 32-bit words. */
	uint64_t id = name <= ARM64_LR ? CORE(regs.regs[0]) + 2ULL * name : ids[name];

	return (struct kvm_one_reg){ .id = id, .addr = (uintptr_t)value };
}

uint64_t arm64_read_register(const struct kvm_cpu *cpu, enum arm64_register name)
{
	uint64_t value = 0;
	struct kvm_one_reg request = describe(name, &value);

	if (name == ARM64_DCZID_EL0)
		asm("mrs %0, dczid_el0" : "=r"(value));
	else
		ioctl(cpu->fd, KVM_GET_ONE_REG, &request);
	return value;
}

int arm64_write_register(const struct kvm_cpu *cpu, enum arm64_register name, uint64_t value)
{
	struct kvm_one_reg request = describe(name, &value);

	return ioctl(cpu->fd, KVM_SET_ONE_REG, &request);
}
