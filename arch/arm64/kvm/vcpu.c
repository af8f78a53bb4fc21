// SPDX-License-Identifier: MIT
/*
 * A vCPU's exits. Each register costs an ioctl, so none is read before the monitor asks for it, and
 * a plain hypercall writes none.
 */
#include <errno.h>
#include <sys/ioctl.h>

#include "arch/arm64/kvm/setup.h"
#include "guest-agent/abi.h"

#define INSN_SIZE 4
#define INTERRUPT_MASKS (PSTATE_I | PSTATE_F)

/* The guest gets neither SVE nor pointer authentication, which KVM offers only on request. */
int arch_vcpu_setup(const struct kvm_handles *kvm, struct kvm_cpu *cpu, struct error *err)
{
	struct kvm_vcpu_init init;

	if (ioctl(kvm->vm, KVM_ARM_PREFERRED_TARGET, &init))
		return fail_errno(err, "KVM names no CPU for the guest");
	init.features[0] |= BIT(KVM_ARM_VCPU_PSCI_0_2);
	if (cpu->index)
		init.features[0] |= BIT(KVM_ARM_VCPU_POWER_OFF);
	if (ioctl(cpu->fd, KVM_ARM_VCPU_INIT, &init))
		return fail_errno(err, "cannot set up vCPU %u", cpu->index);
	return 0;
}

bool arch_exit_is_hypercall(const struct kvm_cpu *cpu)
{
	const struct kvm_run *run = cpu->run;

	return run->exit_reason == KVM_EXIT_MMIO && run->mmio.phys_addr == HVSAN_HYPERCALL_GPA &&
	       run->mmio.is_write && run->mmio.len == 4;
}

/* An access outside RAM that KVM cannot describe, such as a pair's. Hardware would abort it too. */
bool arch_handle_exit(const struct kvm_cpu *cpu)
{
	struct kvm_vcpu_events events = { .exception.ext_dabt_pending = 1 };

	return cpu->run->exit_reason == KVM_EXIT_ARM_NISV &&
	       !ioctl(cpu->fd, KVM_SET_VCPU_EVENTS, &events);
}

static uint64_t fetch(const void *cpu, enum arm64_register name)
{
	return arm64_read_register(cpu, name);
}

/* KVM leaves the pc on the store to the hypercall page, and moves it at the next KVM_RUN. */
static uint64_t fetch_after_hypercall(const void *cpu, enum arm64_register name)
{
	return arm64_read_register(cpu, name) + (name == ARM64_PC ? INSN_SIZE : 0);
}

/*
 * If the instruction took an exception, the PSTATE that we changed has been saved for its return.
 */
static void unmask_after_step(const struct kvm_cpu *cpu, struct cpu_state *state)
{
	uint64_t advance = arm64_get(state, ARM64_PC) - cpu->step.pc;
	enum arm64_register name = advance <= INSN_SIZE ? ARM64_PSTATE : ARM64_SPSR_EL1;
	uint64_t pstate = arm64_get(state, name) & ~(INTERRUPT_MASKS | PSTATE_SS);

	arm64_set(state, name, pstate | cpu->step.masks);
}

void arch_vcpu_load(const struct kvm_cpu *cpu, bool hypercall, struct cpu_state *state)
{
	state->known = state->changed = 0;
	state->fetch = hypercall ? fetch_after_hypercall : fetch;
	state->source = cpu;
	if (cpu->stepping)
		unmask_after_step(cpu, state);
}

static int write_changes(const struct kvm_cpu *cpu, bool hypercall, const struct cpu_state *state)
{
	for (uint64_t left = state->changed; left; left &= left - 1) {
		enum arm64_register name = __builtin_ctzll(left);
		uint64_t value = state->registers[name];

		if (hypercall && name == ARM64_PC)
			value -= INSN_SIZE;
		if (arm64_write_register(cpu, name, value))
			return -1;
	}
	return 0;
}

/* KVM would step into an interrupt's handler, so the guest's own masks keep interrupts out. */
static int mask_for_step(struct kvm_cpu *cpu)
{
	uint64_t pstate = arm64_read_register(cpu, ARM64_PSTATE);

	cpu->step.pc = arm64_read_register(cpu, ARM64_PC);
	cpu->step.masks = pstate & INTERRUPT_MASKS;
	return arm64_write_register(cpu, ARM64_PSTATE, pstate | INTERRUPT_MASKS);
}

int arm64_set_guest_debug(const struct kvm_cpu *cpu)
{
	struct kvm_guest_debug debug = { 0 };

	if (cpu->stepping)
		debug.control |= KVM_GUESTDBG_ENABLE | KVM_GUESTDBG_SINGLESTEP;
	if (cpu->catches_breakpoints)
		debug.control |= KVM_GUESTDBG_ENABLE | KVM_GUESTDBG_USE_SW_BP;
	return ioctl(cpu->fd, KVM_SET_GUEST_DEBUG, &debug);
}

static int set_stepping(struct kvm_cpu *cpu, bool step)
{
	cpu->stepping = step;
	return (step && mask_for_step(cpu)) || arm64_set_guest_debug(cpu);
}

int arch_vcpu_store(struct kvm_cpu *cpu, bool hypercall, const struct cpu_state *state, bool step,
		    struct error *err)
{
	if (write_changes(cpu, hypercall, state))
		return fail_errno(err, "cannot set the registers of vCPU %u", cpu->index);
	/* Otherwise KVM's skipping of the hypercall's store would count as the step. */
	if (hypercall && step)
		kvm_complete_exit(cpu);
	if ((step || cpu->stepping) && set_stepping(cpu, step))
		return fail_errno(err, "cannot single-step vCPU %u", cpu->index);
	return 0;
}

void arch_vcpu_pause(const struct kvm_cpu *cpu)
{
	/* arm64 has no way to tell the guest that it was paused. */
}
