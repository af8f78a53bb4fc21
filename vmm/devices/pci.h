/* SPDX-License-Identifier: MIT */
/*
 * One PCI bus, whose devices have one function each. Those that hvsan emulates have one memory BAR,
 * INTx and MSI-X, which the bus keeps for them. Those that are passed through keep their own.
 */
#ifndef HVSAN_VMM_DEVICES_PCI_H
#define HVSAN_VMM_DEVICES_PCI_H

#include <linux/pci_regs.h>
#include <pthread.h>

#include "vmm/devices/bus.h"
#include "vmm/devices/host.h"

#define PCI_SLOTS 32
#define PCI_PASSED_SLOTS 8 /* the last ones */
#define PCI_MSIX_VECTORS 16
/* The device's own registers fill the first page of the BAR, and MSI-X the second. */
#define PCI_DEVICE_REGISTERS 0x1000
#define PCI_BAR_SIZE 0x2000

struct pci_identity {
	uint16_t vendor, device;
	uint8_t revision;
	uint32_t class;
};

struct pci_device {
	/* An access to the device's registers. The bus's lock is not held. */
	uint64_t (*read)(struct pci_device *pci, uint64_t offset, unsigned int size);
	void (*write)(struct pci_device *pci, uint64_t offset, unsigned int size, uint64_t value);
	/* pci_is_master() has a new answer. No lock is held. */
	void (*master_changed)(struct pci_device *pci);
	/*
	 * Unless @live_config is 0: the four bytes there are about to be read, or were written.
	 * This gets a copy of configuration space, from which a read is then answered. No lock is
	 * held.
	 */
	void (*use_live_config)(struct pci_device *pci, uint8_t *config, bool write);
	uint8_t live_config;

	struct pci_bus *bus;
	unsigned int slot;
	uint8_t last_capability, free_space, msix_capability; /* offsets into @config */

	/* Guarded by the bus's lock. */
	uint8_t config[PCI_CFG_SPACE_SIZE];
	uint8_t writable[PCI_CFG_SPACE_SIZE]; /* the bits of @config that the guest can change */
	struct {
		uint64_t address;
		uint32_t data, control;
	} vectors[PCI_MSIX_VECTORS];
	uint64_t pending_vectors;
};

enum pci_space {
	PCI_MEMORY,
	PCI_PORTS,
	NR_PCI_SPACES
};

/* A device that is passed through. The bus holds no lock while it calls these. */
struct pci_passed {
	/* An access within the 4 KiB of configuration space. */
	uint64_t (*read_config)(struct pci_passed *pci, size_t offset, unsigned int size);
	void (*write_config)(struct pci_passed *pci, size_t offset, unsigned int size,
			     uint64_t value);
	/* Returns whether the device has answered to @address. */
	bool (*access_bar)(struct pci_passed *pci, enum pci_space space, uint64_t address,
			   uint64_t *value, unsigned int size, bool write);
	unsigned int irq; /* its slot's line */
};

struct pci_layout {
	uint64_t ecam;
	uint64_t memory, memory_size;
	unsigned int first_irq, nr_irqs; /* slot n has line first_irq + n % nr_irqs */
};

struct pci_bus {
	const struct device_host *host;
	struct pci_layout layout;
	struct pci_device *slots[PCI_SLOTS];
	unsigned int nr_slots;
	struct pci_device bridge;
	struct pci_passed *passed[PCI_PASSED_SLOTS];
	unsigned int nr_passed;
	struct {
		uint64_t start, end;
	} room[NR_PCI_SPACES]; /* what is left for their BARs, which take it from the end */
	pthread_mutex_t lock;  /* taken last, after any device's */
};

int pci_bus_attach(struct pci_bus *bus, const struct device_host *host,
		   const struct pci_layout *layout, struct bus *memory, struct error *err);
/* Let BARs have @count ports from @first on. */
int pci_bus_attach_ports(struct pci_bus *bus, uint64_t first, uint64_t count, struct bus *ports,
			 struct error *err);

/* Configuration space, by ECAM offset. These fit struct bus_region; @bus is a struct pci_bus. */
uint64_t pci_config_read(void *bus, uint64_t address, unsigned int size);
void pci_config_write(void *bus, uint64_t address, unsigned int size, uint64_t value);

/* Give @pci, zeroed but for its callbacks, the next slot. */
int pci_plug(struct pci_bus *bus, struct pci_device *pci, const struct pci_identity *identity,
	     struct error *err);
/* The same for a device that is passed through. These come after all others. */
int pci_plug_passed(struct pci_bus *bus, struct pci_passed *pci, struct error *err);
/* An address for one of its BARs, whose @size is a power of two; 0 if there is no room. */
uint64_t pci_find_room(struct pci_bus *bus, enum pci_space space, uint64_t size);
/* Append a read-only capability, whose link is filled in. Returns its offset. */
uint8_t pci_add_capability(struct pci_device *pci, const void *capability, size_t size);

/* Whether the guest lets the device reach memory. */
bool pci_is_master(struct pci_device *pci);

/* Send MSI-X @vector if it exists. Returns false if the guest uses INTx instead. */
bool pci_send_msix(struct pci_device *pci, unsigned int vector);
/* Forget the vectors that wait to be unmasked. */
void pci_drop_pending_msix(struct pci_device *pci);
void pci_set_intx(struct pci_device *pci, bool level);

#endif
