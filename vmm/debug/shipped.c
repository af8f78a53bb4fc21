// SPDX-License-Identifier: MIT
#include "vmm/debug/shipped.h"

#include "monitor/inspect/inspector.h"
#include "monitor/symbols/twins.h"
#include "vmm/machine/internal.h"

/* Only a vCPU changes them, so they stay as they are without the monitor's lock. */
static const struct twins *twins_of(const struct vm *vm)
{
	const struct twins *twins =
		symbols_twins(monitor_inspect(vm->config.monitor)->describer->symbols);

	monitor_inspect_done(vm->config.monitor);
	return twins;
}

void shipped_registers(const struct vcpu *vcpu, struct cpu_state *to)
{
	*to = vcpu->halt.event.has_own_registers ? vcpu->halt.event.cpu : vcpu->state;
	twins_show_shipped(twins_of(vcpu->vm), to);
}

void shipped_code(const struct vm *vm, gva_t address, void *bytes, size_t len)
{
	twins_hide_doors(twins_of(vm), address, bytes, len);
}

gva_t running_insn(const struct vm *vm, gva_t pc)
{
	return twins_running_insn(twins_of(vm), pc);
}

bool settle_step(struct vcpu *vcpu)
{
	gva_t pc = cpu_pc(&vcpu->state), shipped = pc, sp = cpu_sp(&vcpu->state), running;

	twins_leave(twins_of(vcpu->vm), &shipped, &sp);
	running = running_insn(vcpu->vm, shipped);
	if (shipped != pc)
		return running == pc;
	/* It is at a door, which does nothing but lead there. */
	if (running != pc) {
		cpu_move_to(&vcpu->state, running, sp);
		vcpu->halt.registers_changed = true;
	}
	return true;
}
