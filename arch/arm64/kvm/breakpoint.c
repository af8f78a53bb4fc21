// SPDX-License-Identifier: MIT
/* The exit that make_breakpoint() causes. KVM catches every BRK, those of WARN() and BUG() too. */
#include "arch/arm64/emulator/memory.h"
#include "arch/arm64/kvm/setup.h"

#define ESR_CLASS(esr) ((esr) >> 26 & 0x3f)
#define CLASS_BRK 0x3c

int arch_vcpu_catch_breakpoints(struct kvm_cpu *cpu, bool on, struct error *err)
{
	if (cpu->catches_breakpoints == on)
		return 0;
	cpu->catches_breakpoints = on;
	if (arm64_set_guest_debug(cpu))
		return fail_errno(err, "cannot catch breakpoints on vCPU %u", cpu->index);
	return 0;
}

bool arch_exit_may_be_breakpoint(const struct kvm_cpu *cpu)
{
	return cpu->run->exit_reason == KVM_EXIT_DEBUG &&
	       ESR_CLASS(cpu->run->debug.arch.hsr) == CLASS_BRK;
}

int arch_vcpu_stay_at_breakpoint(struct kvm_cpu *cpu, const struct cpu_state *state,
				 struct error *err)
{
	return arch_vcpu_store(cpu, false, state, false, err);
}

bool arch_pass_breakpoint(const struct kvm_cpu *cpu, struct cpu_state *state)
{
	take_exception(state, cpu->run->debug.arch.hsr);
	return true;
}
