/* SPDX-License-Identifier: MIT */
/*
 * The host's own PCI devices, passed to the guest through VFIO. No thread serves them: KVM maps
 * their registers and injects their interrupts, and the IOMMU gives them the guest's RAM.
 */
#ifndef HVSAN_VMM_VFIO_VFIO_H
#define HVSAN_VMM_VFIO_VFIO_H

#include "arch/kvm.h"
#include "vmm/devices/pci.h"

#define VFIO_MAX_DEVICES PCI_PASSED_SLOTS

struct vfio;

/*
 * Reset the devices at @addresses, plug them into @bus, and pin all of its host's RAM for them.
 * Call vfio_destroy() even if this fails.
 */
int vfio_create(struct vfio **created, const struct kvm_handles *kvm, struct pci_bus *bus,
		const char *const *addresses, size_t count, struct error *err);
/* Once no vCPU runs, and while RAM is still mapped. The host's kernel resets the devices. */
void vfio_destroy(struct vfio *vfio);

#endif
