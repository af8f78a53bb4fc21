// SPDX-License-Identifier: MIT
/* Ask this host's KVM for a guest with memory tags, as hvsan does, and print why not. */
#include <err.h>
#include <fcntl.h>
#include <sys/mman.h>

#include "arch/kvm.h"

#define SIZE (UINT64_C(2) << 20)

int main(void)
{
	struct kvm_handles kvm = { .system = open("/dev/kvm", O_RDWR) };
	struct guest_ram ram = { .banks[0] = { GPA(SIZE), SIZE, NULL }, .nr_banks = 1 };
	struct error error;

	kvm.vm = ioctl(kvm.system, KVM_CREATE_VM, 0);
	ram.banks[0].host =
		mmap(NULL, SIZE, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	if (kvm.vm < 0 || ram.banks[0].host == MAP_FAILED)
		err(2, "cannot make a virtual machine");
	if (arch_vm_enable_tags(&kvm, &ram, &error))
		errx(1, "%s", error.text);
	return 0;
}
