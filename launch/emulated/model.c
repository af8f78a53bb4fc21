// SPDX-License-Identifier: MIT
#include "launch/emulated/model.h"

/* clang-format off */
#define KERNEL_ARGUMENTS \
	"loglevel=4 panic=-1 oops=panic " \
	/* This kernel guards nothing: QEMU has the user's rights and no more. */ \
	"mitigations=off nokaslr init_on_alloc=0 rodata=off security=none audit=0 " \
	/* Work that is slow under emulation, and of no use here. */ \
	"cryptomgr.notests rcupdate.rcu_expedited=1 " \
	/* Checks that a busy machine makes fail. */ \
	"nowatchdog rcupdate.rcu_cpu_stall_suppress=1 "

#define X86_ARGUMENTS KERNEL_ARGUMENTS \
	"console=ttyS0 reboot=t noreplace-smp no_timer_check tsc=reliable "

/* As clearcpuid= numbers them: it takes names only from Linux 5.19. KVM then hides them too. */
#define ERMS "297" /* QEMU runs its "rep stosb" a byte at a time */
#define CX16 "141"

static const struct host_model models[NR_TARGETS] = {
	[TARGET_X86_64] = {
		.qemu = "qemu-system-x86_64",
		.qemu_package = PACKAGE_QEMU_X86_64,
		.plain.machine = "-machine pc -cpu max",
		.plain.kernel_arguments = X86_ARGUMENTS "pci=noacpi",
		/* Intel's IOMMU does not mind that the CPU is AMD's. */
		.with_iommu.machine = "-machine q35,sata=off,smbus=off -cpu max "
				      "-device intel-iommu,intremap=on",
		.with_iommu.kernel_arguments = X86_ARGUMENTS "intel_iommu=on",
		.cpu_arguments = "clearcpuid=" ERMS,
		.old_cpu_arguments = "clearcpuid=" ERMS "," CX16,
		.unpacked = "vmlinux",
		.unpacked_option = "PVH",
		/* QEMU emulates AMD's virtualization, whatever the real CPU is. */
		.kvm_driver = "kvm_amd",
		.spare_cpu = true,
	},
	[TARGET_ARM64] = {
		.qemu = "qemu-system-aarch64",
		.qemu_package = PACKAGE_QEMU_ARM64,
		/* What is turned off is slow to emulate, and hvsan's guests do not get it anyway. */
		.plain.machine = "-machine virt,virtualization=on,gic-version=3 "
				 "-cpu max,pauth=off,sve=off,sme=off,lpa2=off",
		.plain.kernel_arguments = KERNEL_ARGUMENTS "console=ttyAMA0",
		.tags = "-machine mte=on",
		.unpacked = "Image",
		.unpacked_option = "ARM64",
		.loses_timers = true,
	},
};
/* clang-format on */

const struct host_model *host_model(const struct target *target)
{
	return &models[target->id];
}
