// SPDX-License-Identifier: MIT
/* A vCPU's registers. They travel in the shared kvm_run page, so that an exit costs one ioctl. */
#include <errno.h>
#include <sys/ioctl.h>

#include "arch/x86_64/kvm/setup.h"
#include "guest-agent/abi.h"

#define MSR_MISC_ENABLE 0x1a0
#define MISC_ENABLE_FAST_STRING BIT(0)
#define MSR_MTRR_DEFAULT_TYPE 0x2ff
#define MTRR_ENABLED_WRITE_BACK (BIT(11) | 6)

#define VECTOR_GENERAL_PROTECTION 13
#define VECTOR_PAGE_FAULT 14

/* The port is too high for an immediate, so a hypercall is always "out %eax, (%dx)". */
#define HYPERCALL_LENGTH 1

#define GPR(name) offsetof(struct kvm_regs, name)
static const uint8_t gpr_offsets[X86_NR_GPRS] = {
	GPR(rax), GPR(rcx), GPR(rdx), GPR(rbx), GPR(rsp), GPR(rbp), GPR(rsi), GPR(rdi),
	GPR(r8),  GPR(r9),  GPR(r10), GPR(r11), GPR(r12), GPR(r13), GPR(r14), GPR(r15),
};

static __u64 *gpr(struct kvm_regs *regs, unsigned int number)
{
	return (__u64 *)((char *)regs + gpr_offsets[number]);
}

static bool set_msr_bits(const struct kvm_cpu *cpu, uint32_t index, uint64_t bits)
{
	union {
		struct kvm_msrs list;
		uint8_t room[sizeof(struct kvm_msrs) + sizeof(struct kvm_msr_entry)];
	} msr = { .room = { 0 } };

	msr.list.nmsrs = 1;
	msr.list.entries[0].index = index;
	if (ioctl(cpu->fd, KVM_GET_MSRS, &msr) != 1)
		return false;
	msr.list.entries[0].data |= bits;
	return ioctl(cpu->fd, KVM_SET_MSRS, &msr) == 1;
}

int arch_vcpu_setup(const struct kvm_handles *kvm, struct kvm_cpu *cpu, struct error *err)
{
	int ret = x86_set_cpuid(kvm, cpu, err);

	if (ret)
		return ret;
	if (!x86_follow_host_tsc(cpu->fd))
		return fail_errno(err, "cannot set the TSC's rate of vCPU %u", cpu->index);
	/*
	 * Set these MSRs as firmware would, or Linux turns off ERMS on Intel, and PAT everywhere.
	 */
	if (!set_msr_bits(cpu, MSR_MISC_ENABLE, MISC_ENABLE_FAST_STRING) ||
	    !set_msr_bits(cpu, MSR_MTRR_DEFAULT_TYPE, MTRR_ENABLED_WRITE_BACK))
		return fail(err, -EIO, "KVM refuses the initial MSRs of vCPU %u", cpu->index);
	cpu->run->kvm_valid_regs = KVM_SYNC_X86_REGS | KVM_SYNC_X86_SREGS | KVM_SYNC_X86_EVENTS;
	return 0;
}

bool arch_exit_is_hypercall(const struct kvm_cpu *cpu)
{
	const struct kvm_run *run = cpu->run;

	return run->exit_reason == KVM_EXIT_IO && run->io.port == HVSAN_HYPERCALL_PORT &&
	       run->io.direction == KVM_EXIT_IO_OUT && run->io.size == 4 && run->io.count == 1;
}

bool arch_handle_exit(const struct kvm_cpu *cpu)
{
	return false;
}

void arch_vcpu_load(const struct kvm_cpu *cpu, bool hypercall, struct cpu_state *state)
{
	const struct kvm_sregs *sregs = &cpu->run->s.regs.sregs;
	struct kvm_regs *regs = &cpu->run->s.regs.regs;

	*state = (struct cpu_state){
		.rip = regs->rip + (hypercall ? HYPERCALL_LENGTH : 0),
		.rflags = regs->rflags,
		.interrupt_shadow = hypercall ? 0 : cpu->run->s.regs.events.interrupt.shadow,
		.cr0 = sregs->cr0,
		.cr3 = sregs->cr3,
		.cr4 = sregs->cr4,
		.efer = sregs->efer,
		.fs_base = sregs->fs.base,
		.gs_base = sregs->gs.base,
		.cpl = sregs->ss.dpl,
	};
	for (unsigned int i = 0; i < X86_NR_GPRS; i++)
		state->gpr[i] = *gpr(regs, i);
}

/* The other valid-bits stay clear: a stale count of NMIs would lose one that came meanwhile. */
static int set_interrupt_shadow(const struct kvm_cpu *cpu, uint8_t shadow)
{
	struct kvm_vcpu_events events;

	if (ioctl(cpu->fd, KVM_GET_VCPU_EVENTS, &events))
		return -1;
	events.flags = KVM_VCPUEVENT_VALID_SHADOW | KVM_VCPUEVENT_VALID_PAYLOAD;
	events.interrupt.shadow = shadow;
	return ioctl(cpu->fd, KVM_SET_VCPU_EVENTS, &events);
}

static int inject_page_fault(const struct kvm_cpu *cpu, const struct cpu_state *state)
{
	struct kvm_vcpu_events events;

	if (ioctl(cpu->fd, KVM_GET_VCPU_EVENTS, &events))
		return -1;
	/* KVM moves the payload to CR2 as it delivers the fault. */
	events.flags = KVM_VCPUEVENT_VALID_PAYLOAD;
	events.exception.injected = 0;
	events.exception.pending = 1;
	events.exception.nr =
		state->page_fault.non_canonical ? VECTOR_GENERAL_PROTECTION : VECTOR_PAGE_FAULT;
	events.exception.has_error_code = 1;
	events.exception.error_code = state->page_fault.error_code;
	events.exception_has_payload = !state->page_fault.non_canonical;
	events.exception_payload = state->page_fault.address;
	return ioctl(cpu->fd, KVM_SET_VCPU_EVENTS, &events);
}

static int set_stepping(struct kvm_cpu *cpu, bool step)
{
	struct kvm_guest_debug debug = { 0 };

	if (step)
		debug.control =
			KVM_GUESTDBG_ENABLE | KVM_GUESTDBG_SINGLESTEP | KVM_GUESTDBG_BLOCKIRQ;
	cpu->stepping = step;
	return ioctl(cpu->fd, KVM_SET_GUEST_DEBUG, &debug);
}

/* Returns whether any register differs from what KVM has. */
static bool update_regs(struct kvm_regs *regs, const struct cpu_state *state)
{
	uint64_t changes = (regs->rip ^ state->rip) | (regs->rflags ^ state->rflags);

	regs->rip = state->rip;
	regs->rflags = state->rflags;
	for (unsigned int i = 0; i < X86_NR_GPRS; i++) {
		changes |= *gpr(regs, i) ^ state->gpr[i];
		*gpr(regs, i) = state->gpr[i];
	}
	return changes;
}

int arch_vcpu_store(struct kvm_cpu *cpu, bool hypercall, const struct cpu_state *state, bool step,
		    struct error *err)
{
	struct kvm_regs *regs = &cpu->run->s.regs.regs;
	bool changed;

	/* KVM skips the OUT on re-entry if rip still points at it, even if that is where we aim. */
	if (hypercall && state->rip == regs->rip)
		kvm_complete_exit(cpu);
	changed = update_regs(regs, state);

	if (changed && !step && !state->page_fault.pending) {
		cpu->run->kvm_dirty_regs = KVM_SYNC_X86_REGS;
	} else if (changed) {
		/*
		 * Set the registers first: KVM ties a single step to the current rip, and new
		 * registers cancel a pending fault.
		 */
		if (ioctl(cpu->fd, KVM_SET_REGS, regs))
			return fail_errno(err, "cannot set the registers of vCPU %u", cpu->index);
	}
	if (state->interrupt_shadow != cpu->run->s.regs.events.interrupt.shadow &&
	    set_interrupt_shadow(cpu, state->interrupt_shadow))
		return fail_errno(err, "cannot set the interrupt shadow of vCPU %u", cpu->index);
	if ((step || cpu->stepping) && set_stepping(cpu, step))
		return fail_errno(err, "cannot single-step vCPU %u", cpu->index);
	if (state->page_fault.pending && inject_page_fault(cpu, state))
		return fail_errno(err, "cannot send a page fault to vCPU %u", cpu->index);
	return 0;
}

void arch_vcpu_pause(const struct kvm_cpu *cpu)
{
	/* This ioctl fails, harmlessly, until the guest has set up its paravirtual clock. */
	ioctl(cpu->fd, KVM_KVMCLOCK_CTRL, 0);
}
