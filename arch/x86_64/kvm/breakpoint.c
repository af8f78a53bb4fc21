// SPDX-License-Identifier: MIT
/* The exit that make_breakpoint() causes: a read of a port, which needs no help from KVM. */
#include "arch/kvm.h"

int arch_vcpu_catch_breakpoints(struct kvm_cpu *cpu, bool on, struct error *err)
{
	cpu->catches_breakpoints = on;
	return 0;
}

bool arch_exit_may_be_breakpoint(const struct kvm_cpu *cpu)
{
	return cpu->run->exit_reason == KVM_EXIT_IO && cpu->run->io.direction == KVM_EXIT_IO_IN;
}

/* As after a hypercall, KVM wants to finish the instruction. The registers then undo that. */
int arch_vcpu_stay_at_breakpoint(struct kvm_cpu *cpu, const struct cpu_state *state,
				 struct error *err)
{
	return arch_vcpu_store(cpu, true, state, false, err);
}

bool arch_pass_breakpoint(const struct kvm_cpu *cpu, struct cpu_state *state)
{
	return false;
}
