/* SPDX-License-Identifier: MIT */
/* What the files behind arch/kvm.h need of each other on arm64. */
#ifndef HVSAN_ARCH_ARM64_KVM_SETUP_H
#define HVSAN_ARCH_ARM64_KVM_SETUP_H

#include "arch/arm64/kvm/layout.h"
#include "arch/kvm.h"

/* One ioctl each. Reading cannot fail on a vCPU that is set up; writing gives -1 and errno. */
uint64_t arm64_read_register(const struct kvm_cpu *cpu, enum arm64_register name);
int arm64_write_register(const struct kvm_cpu *cpu, enum arm64_register name, uint64_t value);

/* Describe the machine at ARM64_DEVICE_TREE. @image's initramfs has been put at @initramfs. */
int arm64_write_device_tree(const struct guest_ram *ram, const struct boot_image *image,
			    gpa_t initramfs, struct error *err);

/* Tell KVM whether @cpu is stepping and whether it catches breakpoints. Sets errno. */
int arm64_set_guest_debug(const struct kvm_cpu *cpu);

#endif
