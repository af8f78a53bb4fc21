// SPDX-License-Identifier: MIT
/* Passing the Memory Tagging Extension through to the guest. */
#include <errno.h>
#include <sys/mman.h>

#include "arch/arm64/kvm/setup.h"

#define GRANULE 16
#define TAG_SHIFT 56
/* What a kernel without KASAN has in its pointers. Fresh memory has tag 0. */
#define KERNEL_TAG 0xf

#define MTE_ASM ".arch armv8.5-a+memtag\n"

static uintptr_t with_tag(const uint8_t *address, uintptr_t tag)
{
	return (uintptr_t)address | tag << TAG_SHIFT;
}

static unsigned int tag_at(const uint8_t *address)
{
	uintptr_t pointer = (uintptr_t)address;

	__asm__ volatile(MTE_ASM "ldg %0, [%0]" : "+r"(pointer) : : "memory");
	return pointer >> TAG_SHIFT & 0xf;
}

/* QEMU 7.2 tags kilobytes at a time, which would make false reports of correct code. */
static bool one_store_tags_one_granule(const uint8_t *page)
{
	const uint8_t *granule = page + GUEST_PAGE_SIZE / 2;

	__asm__ volatile(MTE_ASM "stg %0, [%0]" : : "r"(with_tag(granule, 1)) : "memory");
	for (const uint8_t *at = page; at < page + GUEST_PAGE_SIZE; at += GRANULE) {
		if (tag_at(at) != (at == granule))
			return false;
	}
	return true;
}

static void tag_for_kernel(const uint8_t *start, uint64_t size)
{
	uintptr_t at = with_tag(start, KERNEL_TAG), end = at + size;
	uint64_t dczid;

	__asm__("mrs %0, dczid_el0" : "=r"(dczid));
	for (; at < end; at += UINT64_C(4) << (dczid & 0xf))
		__asm__ volatile(MTE_ASM "dc gva, %0" : : "r"(at) : "memory");
}

/* Linux 6.1 gives tags only to private memory, and the trap window needs it shared. */
static bool takes_shared_memory(const struct kvm_handles *kvm, const struct ram_bank *bank)
{
	struct kvm_userspace_memory_region region = {
		.guest_phys_addr = bank->start.raw,
		.memory_size = GUEST_PAGE_SIZE,
		.userspace_addr = (uintptr_t)bank->host,
	};

	if (ioctl(kvm->vm, KVM_SET_USER_MEMORY_REGION, &region))
		return false;
	region.memory_size = 0;
	return !ioctl(kvm->vm, KVM_SET_USER_MEMORY_REGION, &region);
}

int arch_vm_enable_tags(const struct kvm_handles *kvm, const struct guest_ram *ram,
			struct error *err)
{
	struct kvm_enable_cap mte = { .cap = KVM_CAP_ARM_MTE };
	const struct ram_bank *bank = &ram->banks[0];

	if (ioctl(kvm->vm, KVM_ENABLE_CAP, &mte))
		return fail(
			err, -ENOTSUP,
			"--mode hw-tags needs MTE, which this host's CPU or kernel lacks (no KVM_CAP_ARM_MTE); use another mode, or the emulated host: hvsan emulate -- hvsan run ...");
	if (!takes_shared_memory(kvm, bank))
		return fail(
			err, -ENOTSUP,
			"--mode hw-tags needs tags on shared memory, which this host's KVM refuses; boot the host with a later kernel, such as 6.12");
	if (mprotect(bank->host, bank->size, PROT_READ | PROT_WRITE | PROT_MTE) ||
	    madvise(bank->host, bank->size, MADV_POPULATE_WRITE))
		return fail_errno(err,
				  "cannot give tags to all of the guest's memory (lower --memory)");
	if (!one_store_tags_one_granule(bank->host))
		return fail(
			err, -ENOTSUP,
			"--mode hw-tags cannot work, since this machine's MTE sets the wrong tags; if it is emulated, use QEMU 10 or later");
	tag_for_kernel(bank->host, bank->size);
	return 0;
}
