/* SPDX-License-Identifier: MIT */
/* A passed-through device's state, and what the files behind vfio.h need of each other. */
#ifndef HVSAN_VMM_VFIO_INTERNAL_H
#define HVSAN_VMM_VFIO_INTERNAL_H

#include <linux/vfio.h>
#include <string.h>

#include "vmm/vfio/routes.h"
#include "vmm/vfio/vfio.h"

/* Of a longer MSI-X table, the guest is shown this much. */
#define VFIO_MAX_VECTORS 256

/* Pages of a BAR that the guest reaches with no exit, through a memory slot. */
struct bar_mapping {
	void *host; /* NULL if there are none */
	uint64_t offset, size;
	uint64_t gpa; /* 0 while KVM does not have them */
};

struct vfio_bar {
	uint64_t file_offset, size; /* the size is 0 if the device has no such BAR */
	bool can_map;
	enum pci_space space;
	bool is_64_bit;
	struct bar_mapping mappings[2]; /* before the MSI-X table, and behind it */
};

struct msix_entry {
	uint64_t address;
	uint32_t data, control;
};

/* VFIO signals @fd. While the guest masks the vector, KVM does not listen, and it counts up. */
struct vfio_vector {
	int fd;
	bool connected;
};

/* As VFIO numbers them. A device uses one at a time. */
enum irq_kind {
	IRQ_NONE = -1,
	IRQ_INTX = VFIO_PCI_INTX_IRQ_INDEX,
	IRQ_MSI = VFIO_PCI_MSI_IRQ_INDEX,
	IRQ_MSIX = VFIO_PCI_MSIX_IRQ_INDEX,
};

struct vfio_device {
	struct pci_passed pci;
	struct vfio *vfio;
	const char *address;
	unsigned int index;
	int fd;

	uint64_t config_offset, config_size;
	bool has_intx;
	uint8_t power, msi, msix; /* where these capabilities are; 0 if the device lacks one */
	size_t msix_table_size; /* in the device, which may have more vectors than the guest sees */
	/* A byte that is @emulated comes from @config, and its @writable bits go there. */
	bool emulated[PCI_CFG_SPACE_EXP_SIZE];
	uint8_t writable[PCI_CFG_SPACE_EXP_SIZE];

	/* The rest changes, under the lock of @vfio. */
	uint8_t config[PCI_CFG_SPACE_EXP_SIZE];
	struct vfio_bar bars[PCI_STD_NUM_BARS];
	bool decodes[NR_PCI_SPACES];

	struct msix_entry msix_table[VFIO_MAX_VECTORS];
	enum irq_kind irq_kind;
	struct vfio_vector vectors[VFIO_MAX_VECTORS];
	unsigned int nr_vectors;
	int eoi_fd; /* for INTx: KVM signals it, and VFIO unmasks the line */
};

struct vfio_group {
	unsigned int number;
	int fd;
};

struct vfio {
	const struct kvm_handles *kvm;
	struct pci_bus *bus;
	int container, kvm_device;
	struct vfio_group groups[VFIO_MAX_DEVICES];
	struct vfio_device devices[VFIO_MAX_DEVICES];
	unsigned int nr_groups, nr_devices;

	pthread_mutex_t lock; /* only vCPUs take it, and no other under it */
	struct routes routes;
};

static inline uint64_t vfio_config_get(const struct vfio_device *device, size_t offset, size_t size)
{
	uint64_t value = 0;

	memcpy(&value, device->config + offset, size);
	return value;
}

/* device.c. The caller has set the members from @vfio to @fd. */
int vfio_device_plug(struct vfio_device *device, struct error *err);
void vfio_device_close(struct vfio_device *device);

/* config.c: configuration space, as the guest sees it. An access lies within it. */
int vfio_config_init(struct vfio_device *device, struct error *err);
void vfio_config_emulate(struct vfio_device *device, size_t offset, size_t size, uint64_t value,
			 uint64_t writable);
uint64_t vfio_config_read(const struct vfio_device *device, size_t offset, size_t size);
void vfio_config_write(struct vfio_device *device, size_t offset, size_t size, uint64_t value);

/* bars.c */
int bars_init(struct vfio_device *device, struct error *err);
/* Follow a change in configuration space. */
void bars_update(struct vfio_device *device);
/* The BAR that now holds all of the access, whose @address becomes an offset into it; or NULL. */
const struct vfio_bar *bars_find(const struct vfio_device *device, enum pci_space space,
				 uint64_t *address, unsigned int size);
void bars_unmap(struct vfio_device *device);

/* interrupts.c */
void interrupts_init(struct vfio_device *device);
/* Follow a change in configuration space or in the MSI-X table. */
int interrupts_update(struct vfio_device *device, struct error *err);
/* How many bytes of the MSI-X table lie in @bar, and from which *@offset. */
size_t msix_table_in(const struct vfio_device *device, const struct vfio_bar *bar,
		     uint64_t *offset);
void interrupts_close(struct vfio_device *device);

#endif
