/* SPDX-License-Identifier: MIT */
/* What the files behind arch/kvm.h need of each other on x86-64. */
#ifndef HVSAN_ARCH_X86_64_KVM_SETUP_H
#define HVSAN_ARCH_X86_64_KVM_SETUP_H

#include "arch/kvm.h"
#include "arch/x86_64/kvm/layout.h"
#include "util/text.h"

/* How many bits a guest-physical address can have, or -errno. */
int x86_physical_bits(const struct kvm_handles *kvm, struct error *err);
int x86_set_cpuid(const struct kvm_handles *kvm, const struct kvm_cpu *cpu, struct error *err);
bool x86_follow_host_tsc(int vm_or_vcpu);

/* Describe the machine at X86_ACPI_TABLES, starting with the root pointer. */
int x86_write_acpi(const struct guest_ram *ram, unsigned int cpus, struct error *err);
/* Append the DSDT's byte code. */
void x86_build_dsdt(struct text *aml);

/* Append the low @size bytes of @value, lowest first. */
static inline void put_le(struct text *to, uint64_t value, size_t size)
{
	text_append(to, &value, size);
}

#endif
