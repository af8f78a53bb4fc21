// SPDX-License-Identifier: MIT
#include "vmm/debug/halt.h"

#include "arch/debug.h"
#include "vmm/machine/internal.h"

void halt_all(struct vm *vm)
{
	pthread_mutex_lock(&vm->lock);
	for (unsigned int i = 0; i < vm->config.cpus; i++)
		vm->vcpus[i].halt.held = true;
	pthread_mutex_unlock(&vm->lock);
	vm_kick_vcpus(vm);
}

bool halt_is_complete(struct vm *vm)
{
	bool complete;

	pthread_mutex_lock(&vm->lock);
	complete = !vm->nr_running && !vm->ended;
	for (unsigned int i = 0; i < vm->config.cpus; i++)
		complete &= vm->vcpus[i].halt.held;
	pthread_mutex_unlock(&vm->lock);
	return complete;
}

void halt_release(struct vm *vm, unsigned int mask)
{
	pthread_mutex_lock(&vm->lock);
	for (unsigned int i = 0; i < vm->config.cpus; i++)
		vm->vcpus[i].halt.held = !(mask & BIT(i));
	pthread_cond_broadcast(&vm->changed);
	pthread_mutex_unlock(&vm->lock);
}

static void halt_vcpu(struct vcpu *vcpu, enum halt_cause cause)
{
	vcpu->halt.cause = cause;
	vcpu->halt.step = false;
	halt_all(vcpu->vm);
}

void halt_if_due(struct vcpu *vcpu)
{
	struct monitor *monitor = vcpu->vm->config.monitor;
	unsigned int index = vcpu->kvm.index;

	if (monitor_take_event(monitor, index, &vcpu->halt.event))
		halt_vcpu(vcpu, HALT_EVENT);
	/* A step over a bad access includes the agent's printing of the report. */
	else if (vcpu->halt.step && !vcpu->kvm.stepping && !monitor_has_diverted(monitor, index))
		halt_vcpu(vcpu, HALT_STEP);
}

int halt_at_breakpoint(struct vcpu *vcpu, struct error *err)
{
	struct cpu_state state;

	if (!vcpu->kvm.catches_breakpoints || !arch_exit_may_be_breakpoint(&vcpu->kvm))
		return 0;
	arch_vcpu_load(&vcpu->kvm, false, &state);
	if (breakpoint_at(&vcpu->vm->breakpoints, cpu_pc(&state))) {
		halt_vcpu(vcpu, HALT_BREAKPOINT);
		return arch_vcpu_stay_at_breakpoint(&vcpu->kvm, &state, err) ?: 1;
	}
	if (!arch_pass_breakpoint(&vcpu->kvm, &state))
		return 0;
	return arch_vcpu_store(&vcpu->kvm, false, &state, false, err) ?: 1;
}

int halt_leave(struct vcpu *vcpu, struct error *err)
{
	struct vcpu_halt *halt = &vcpu->halt;
	/* An access that was held back is the monitor's to carry out, and that is the step. */
	bool step = halt->step && !halt->event.precedes_access;
	bool by_hand = step && cpu_step_by_hand(&vcpu->vm->memory.ram, &vcpu->state);
	int ret = 0;

	if (step || halt->registers_changed)
		ret = arch_vcpu_store(&vcpu->kvm, false, &vcpu->state,
				      !by_hand && (step || vcpu->kvm.stepping), err);
	halt->registers_changed = false;
	halt->event.has_own_registers = false;
	return ret ?: arch_vcpu_catch_breakpoints(&vcpu->kvm, vcpu->vm->breakpoints.count, err);
}
