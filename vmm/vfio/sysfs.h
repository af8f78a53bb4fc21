/* SPDX-License-Identifier: MIT */
/* Whether the host is ready to give a PCI device away. Nothing here changes the host. */
#ifndef HVSAN_VMM_VFIO_SYSFS_H
#define HVSAN_VMM_VFIO_SYSFS_H

#include "util/error.h"
#include "util/string_list.h"

#define VFIO_SYSFS "/sys"
#define VFIO_NODES "/dev/vfio"
#define PCI_ADDRESS_SIZE sizeof("00000000:00:00.0")

/* From [DOMAIN:]BUS:SLOT.FUNCTION to the name that the kernel has for it. */
int pci_address_parse(const char *text, char address[PCI_ADDRESS_SIZE], struct error *err);

/* @sysfs is VFIO_SYSFS and @nodes VFIO_NODES, except in tests. */
int vfio_check_iommu(const char *sysfs, struct error *err);
/* The number of the device's IOMMU group; negative if it has none. */
int vfio_group_of(const char *sysfs, const char *address);
/* Add a sentence to @lacks for each other thing that keeps the device from us, with its cure. */
void vfio_list_lacks(const char *sysfs, const char *nodes, const char *address,
		     struct string_list *lacks);

#endif
