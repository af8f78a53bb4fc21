// SPDX-License-Identifier: MIT
/* The parts of the machine that KVM itself emulates, and the shape of its RAM. */
#include <cpuid.h>
#include <errno.h>
#include <sys/ioctl.h>

#include "arch/x86_64/kvm/setup.h"

/* In ECX of leaf 1, and of leaf 0x80000001. */
#define CPUID_VMX BIT(5)
#define CPUID_SVM BIT(2)

#define PIC_PINS 8

const char arch_kernel_arguments[] =
	"console=ttyS0 8250.nr_uarts=1 tsc=reliable pci=noearly,lastbus=0";

static const struct {
	int number;
	const char *name;
} needed[] = {
	{ KVM_CAP_IRQCHIP, "KVM_CAP_IRQCHIP" },
	{ KVM_CAP_SIGNAL_MSI, "KVM_CAP_SIGNAL_MSI" },
	{ KVM_CAP_TSC_DEADLINE_TIMER, "KVM_CAP_TSC_DEADLINE_TIMER" },
	{ KVM_CAP_IMMEDIATE_EXIT, "KVM_CAP_IMMEDIATE_EXIT" },
	{ KVM_CAP_SYNC_REGS, "KVM_CAP_SYNC_REGS" },
	{ KVM_CAP_EXCEPTION_PAYLOAD, "KVM_CAP_EXCEPTION_PAYLOAD" },
};

static bool cpu_has(unsigned int leaf, uint32_t ecx_bit)
{
	uint32_t eax, ebx, ecx, edx;

	return __get_cpuid(leaf, &eax, &ebx, &ecx, &edx) && (ecx & ecx_bit);
}

/*
 * Some clouds give their machines a /dev/kvm through PVM, which needs neither VMX nor SVM. It runs
 * kernels that were built for it, and interprets any other, up to an instruction that it lacks.
 */
bool arch_kvm_uses_hardware(void)
{
	return cpu_has(1, CPUID_VMX) || cpu_has(0x80000001, CPUID_SVM);
}

/* The arena's overhead lies behind it, since the kernel takes RAM to end where it can last use any.
 */
void arch_ram_layout(struct guest_ram *ram, uint64_t size, uint64_t arena_size)
{
	uint64_t low = min_u64(size, X86_LOW_RAM_END), high = size - low;
	uint64_t added = arena_size + arena_overhead(arena_size, false);

	*ram = (struct guest_ram){ .window = X86_HIGH_RAM, .arena_size = arena_size };
	if (low + added <= X86_LOW_RAM_END) {
		ram->arena = GPA(low);
		low += added;
	} else {
		ram->arena = GPA(X86_HIGH_RAM + high);
		added = arena_size + arena_overhead(arena_size, !high);
		high += added;
	}
	ram->added_size = added;
	ram->banks[ram->nr_banks++].size = low;
	if (high)
		ram->banks[ram->nr_banks++] =
			(struct ram_bank){ .start = GPA(X86_HIGH_RAM), .size = high };
	while (ram->window < X86_HIGH_RAM + high)
		ram->window *= 2;
}

int arch_vm_type(int system, const struct guest_ram *ram, struct error *err)
{
	return 0;
}

static int check_host(const struct kvm_handles *kvm, const struct guest_ram *ram, struct error *err)
{
	int bits = x86_physical_bits(kvm, err);
	int debug_flags = ioctl(kvm->system, KVM_CHECK_EXTENSION, KVM_CAP_SET_GUEST_DEBUG2);

	if (bits < 0)
		return bits;
	if (ram->window >= BIT(bits))
		return fail(
			err, -E2BIG,
			"this CPU's %d address bits cannot hold the guest's memory twice over; lower --memory",
			bits);
	for (size_t i = 0; i < ARRAY_SIZE(needed); i++)
		if (ioctl(kvm->system, KVM_CHECK_EXTENSION, needed[i].number) <= 0)
			return fail(err, -ENOTSUP,
				    "this host's KVM lacks %s; hvsan needs Linux 5.15 or later",
				    needed[i].name);
	if (debug_flags < 0 || !(debug_flags & KVM_GUESTDBG_BLOCKIRQ))
		return fail(
			err, -ENOTSUP,
			"this host's KVM lacks KVM_GUESTDBG_BLOCKIRQ; hvsan needs Linux 5.15 or later");
	return 0;
}

/*
 * Without a constant TSC, KVM's default is the rate that the host believed in when KVM was loaded.
 * If the host has refined it since and cannot scale the TSC, KVM takes the guest's to stand still.
 * Each deadline then lies as far ahead as the host has been up, and the first wait for RCU hangs.
 */
bool x86_follow_host_tsc(int vm_or_vcpu)
{
	return !ioctl(vm_or_vcpu, KVM_SET_TSC_KHZ, 0UL);
}

int arch_vm_setup(const struct kvm_handles *kvm, const struct guest_ram *ram, struct error *err)
{
	struct kvm_enable_cap payload = { .cap = KVM_CAP_EXCEPTION_PAYLOAD, .args = { 1 } };
	struct kvm_pit_config pit = { .flags = KVM_PIT_SPEAKER_DUMMY };
	const uint64_t identity_map = X86_KVM_IDENTITY_MAP;
	int ret = check_host(kvm, ram, err);

	if (ret)
		return ret;
	/* KVM needs the TSS and the identity map on Intel's CPUs. */
	if (ioctl(kvm->vm, KVM_SET_TSS_ADDR, (unsigned long)X86_KVM_TSS) ||
	    ioctl(kvm->vm, KVM_SET_IDENTITY_MAP_ADDR, &identity_map) ||
	    ioctl(kvm->vm, KVM_ENABLE_CAP, &payload))
		return fail_errno(err, "cannot configure the virtual machine");
	if (ioctl(kvm->vm, KVM_CREATE_IRQCHIP, 0) || ioctl(kvm->vm, KVM_CREATE_PIT2, &pit))
		return fail_errno(err, "cannot create the guest's interrupt controller and timer");
	/*
	 * A vCPU that is created with the old rate may have its TSC caught up at every entry, for
	 * good. Each asks again, for a correction since now, and for a KVM before 5.19, which
	 * refuses this.
	 */
	x86_follow_host_tsc(kvm->vm);
	return 0;
}

int arch_vm_finish(struct kvm_handles *kvm, struct error *err)
{
	return 0;
}

int arch_vm_enable_tags(const struct kvm_handles *kvm, const struct guest_ram *ram,
			struct error *err)
{
	return fail(err, -ENOTSUP, "x86-64 has no memory tags");
}

void arch_ram_set_kernel_tags(const struct guest_ram *ram)
{
}

void arch_set_irq(const struct kvm_handles *kvm, unsigned int line, bool level)
{
	struct kvm_irq_level irq = { .irq = line, .level = level };

	ioctl(kvm->vm, KVM_IRQ_LINE, &irq);
}

static struct kvm_irq_routing_entry route(unsigned int line, unsigned int chip, unsigned int pin)
{
	return (struct kvm_irq_routing_entry){
		.gsi = line,
		.type = KVM_IRQ_ROUTING_IRQCHIP,
		.u.irqchip = { chip, pin },
	};
}

unsigned int arch_line_routes(struct kvm_irq_routing_entry routes[KVM_MAX_LINE_ROUTES])
{
	unsigned int count = 0;

	for (unsigned int line = 0; line < KVM_IOAPIC_NUM_PINS; line++)
		routes[count++] = route(line, KVM_IRQCHIP_IOAPIC, line);
	for (unsigned int pin = 0; pin < PIC_PINS; pin++) {
		routes[count++] = route(pin, KVM_IRQCHIP_PIC_MASTER, pin);
		routes[count++] = route(PIC_PINS + pin, KVM_IRQCHIP_PIC_SLAVE, pin);
	}
	return count;
}
