// SPDX-License-Identifier: MIT
#include "vmm/devices/pci.h"

#include <errno.h>
#include <string.h>

#define ECAM_SIZE MIB
#define ECAM_SLOT_SHIFT 15
#define FIRST_PASSED_SLOT (PCI_SLOTS - PCI_PASSED_SLOTS)
#define MSIX_TABLE PCI_DEVICE_REGISTERS
#define MSIX_PENDING (MSIX_TABLE + 0x800)

/* The id that Red Hat has set aside for the generic host bridge of a virtual machine. */
static const struct pci_identity host_bridge = { 0x1b36, 0x0008, .class = 0x060000 };

static uint64_t get(const void *bytes, size_t offset, size_t size)
{
	uint64_t value = 0;

	memcpy(&value, (const uint8_t *)bytes + offset, size);
	return value;
}

static void set(void *bytes, size_t offset, size_t size, uint64_t value)
{
	memcpy((uint8_t *)bytes + offset, &value, size);
}

static uint16_t msix_flags(const struct pci_device *pci)
{
	return get(pci->config, pci->msix_capability + PCI_MSIX_FLAGS, 2);
}

static bool is_master(const struct pci_device *pci)
{
	return pci->config[PCI_COMMAND] & PCI_COMMAND_MASTER;
}

bool pci_is_master(struct pci_device *pci)
{
	bool master;

	pthread_mutex_lock(&pci->bus->lock);
	master = is_master(pci);
	pthread_mutex_unlock(&pci->bus->lock);
	return master;
}

static void deliver_msix(struct pci_device *pci)
{
	const struct device_host *host = pci->bus->host;

	if (!is_master(pci) || !(msix_flags(pci) & PCI_MSIX_FLAGS_ENABLE) ||
	    (msix_flags(pci) & PCI_MSIX_FLAGS_MASKALL))
		return;
	for (unsigned int i = 0; pci->pending_vectors >> i; i++) {
		if (!(pci->pending_vectors & BIT(i)) ||
		    (pci->vectors[i].control & PCI_MSIX_ENTRY_CTRL_MASKBIT))
			continue;
		pci->pending_vectors &= ~BIT(i);
		host->send_msi(host->context, pci->vectors[i].address, pci->vectors[i].data);
	}
}

/* Slots share lines: one is high while any of its devices holds it so. */
static void update_intx(const struct pci_device *pci)
{
	const struct pci_bus *bus = pci->bus;
	unsigned int line = pci->slot % bus->layout.nr_irqs;
	bool level = false;

	for (unsigned int slot = line; slot < bus->nr_slots; slot += bus->layout.nr_irqs) {
		const uint8_t *config = bus->slots[slot]->config;

		level |= (config[PCI_STATUS] & PCI_STATUS_INTERRUPT) &&
			 !(get(config, PCI_COMMAND, 2) & PCI_COMMAND_INTX_DISABLE) &&
			 !(msix_flags(bus->slots[slot]) & PCI_MSIX_FLAGS_ENABLE);
	}
	bus->host->set_irq(bus->host->context, bus->layout.first_irq + line, level);
}

bool pci_send_msix(struct pci_device *pci, unsigned int vector)
{
	bool enabled;

	pthread_mutex_lock(&pci->bus->lock);
	enabled = msix_flags(pci) & PCI_MSIX_FLAGS_ENABLE;
	if (enabled && vector < PCI_MSIX_VECTORS) {
		pci->pending_vectors |= BIT(vector);
		deliver_msix(pci);
	}
	pthread_mutex_unlock(&pci->bus->lock);
	return enabled;
}

void pci_drop_pending_msix(struct pci_device *pci)
{
	pthread_mutex_lock(&pci->bus->lock);
	pci->pending_vectors = 0;
	pthread_mutex_unlock(&pci->bus->lock);
}

void pci_set_intx(struct pci_device *pci, bool level)
{
	pthread_mutex_lock(&pci->bus->lock);
	if (level != !!(pci->config[PCI_STATUS] & PCI_STATUS_INTERRUPT)) {
		pci->config[PCI_STATUS] ^= PCI_STATUS_INTERRUPT;
		update_intx(pci);
	}
	pthread_mutex_unlock(&pci->bus->lock);
}

/* The device whose configuration space holds all of the access. Only function 0 exists. */
static struct pci_device *config_owner(const struct pci_bus *bus, uint64_t address,
				       unsigned int size)
{
	uint64_t slot = address >> ECAM_SLOT_SHIFT;

	if (slot >= bus->nr_slots || address % BIT(ECAM_SLOT_SHIFT) + size > PCI_CFG_SPACE_SIZE)
		return NULL;
	return bus->slots[slot];
}

static struct pci_passed *passed_config_owner(const struct pci_bus *bus, uint64_t address,
					      unsigned int size)
{
	uint64_t index = (address >> ECAM_SLOT_SHIFT) - FIRST_PASSED_SLOT;

	if (index >= bus->nr_passed ||
	    address % BIT(ECAM_SLOT_SHIFT) + size > PCI_CFG_SPACE_EXP_SIZE)
		return NULL;
	return bus->passed[index];
}

/* Copy configuration space, and let the device know if the access is to its live bytes. */
static void access_config(struct pci_device *pci, size_t offset, bool write,
			  uint8_t copy[PCI_CFG_SPACE_SIZE])
{
	pthread_mutex_lock(&pci->bus->lock);
	memcpy(copy, pci->config, sizeof(pci->config));
	pthread_mutex_unlock(&pci->bus->lock);
	if (pci->live_config && ALIGN_DOWN(offset, 4) == pci->live_config)
		pci->use_live_config(pci, copy, write);
}

uint64_t pci_config_read(void *bus, uint64_t address, unsigned int size)
{
	struct pci_passed *passed = passed_config_owner(bus, address, size);
	struct pci_device *pci = config_owner(bus, address, size);
	size_t offset = address % PCI_CFG_SPACE_EXP_SIZE;
	uint8_t copy[PCI_CFG_SPACE_SIZE];

	if (passed)
		return passed->read_config(passed, offset, size);
	if (!pci)
		return UINT64_MAX;
	access_config(pci, offset, false, copy);
	return get(copy, offset, size);
}

void pci_config_write(void *bus, uint64_t address, unsigned int size, uint64_t value)
{
	struct pci_passed *passed = passed_config_owner(bus, address, size);
	struct pci_device *pci = config_owner(bus, address, size);
	size_t offset = address % PCI_CFG_SPACE_EXP_SIZE;
	uint8_t copy[PCI_CFG_SPACE_SIZE];
	bool master_changed;
	uint64_t mask;

	if (passed)
		passed->write_config(passed, offset, size, value);
	if (!pci)
		return;
	pthread_mutex_lock(&pci->bus->lock);
	master_changed = is_master(pci);
	mask = get(pci->writable, offset, size);
	set(pci->config, offset, size, (get(pci->config, offset, size) & ~mask) | (value & mask));
	master_changed ^= is_master(pci);
	if (pci->config[PCI_STATUS] & PCI_STATUS_INTERRUPT)
		update_intx(pci);
	deliver_msix(pci);
	pthread_mutex_unlock(&pci->bus->lock);
	if (master_changed)
		pci->master_changed(pci);
	access_config(pci, offset, true, copy);
}

/* Offer an access to the devices that are passed through. Returns what a read gives. */
static uint64_t access_passed(const struct pci_bus *bus, enum pci_space space, uint64_t address,
			      unsigned int size, uint64_t value, bool write)
{
	for (unsigned int i = 0; i < bus->nr_passed; i++)
		if (bus->passed[i]->access_bar(bus->passed[i], space, address, &value, size, write))
			return value;
	return UINT64_MAX;
}

static uint64_t ports_read(void *device, uint64_t offset, unsigned int size)
{
	const struct pci_bus *bus = device;

	return access_passed(bus, PCI_PORTS, bus->room[PCI_PORTS].start + offset, size, 0, false);
}

static void ports_write(void *device, uint64_t offset, unsigned int size, uint64_t value)
{
	const struct pci_bus *bus = device;

	access_passed(bus, PCI_PORTS, bus->room[PCI_PORTS].start + offset, size, value, true);
}

/* The emulated device whose BAR holds @address, and the @offset into that BAR. */
static struct pci_device *memory_owner(struct pci_bus *bus, uint64_t address, uint64_t *offset)
{
	struct pci_device *owner = NULL;

	pthread_mutex_lock(&bus->lock);
	for (unsigned int slot = 0; slot < bus->nr_slots && !owner; slot++) {
		struct pci_device *pci = bus->slots[slot];

		*offset = address - get(pci->config, PCI_BASE_ADDRESS_0, 4);
		if (*offset < PCI_BAR_SIZE && (pci->config[PCI_COMMAND] & PCI_COMMAND_MEMORY))
			owner = pci;
	}
	pthread_mutex_unlock(&bus->lock);
	return owner;
}

static bool in_msix_table(const struct pci_device *pci, uint64_t offset, unsigned int size)
{
	return offset + size <= MSIX_TABLE + sizeof(pci->vectors);
}

static uint64_t memory_read(void *device, uint64_t offset, unsigned int size)
{
	struct pci_bus *bus = device;
	uint64_t address = bus->layout.memory + offset, value = 0;
	struct pci_device *pci = memory_owner(bus, address, &offset);

	if (!pci)
		return access_passed(bus, PCI_MEMORY, address, size, 0, false);
	if (offset < MSIX_TABLE)
		return pci->read(pci, offset, size);
	pthread_mutex_lock(&pci->bus->lock);
	if (in_msix_table(pci, offset, size))
		value = get(pci->vectors, offset - MSIX_TABLE, size);
	else if (offset == MSIX_PENDING)
		value = pci->pending_vectors;
	pthread_mutex_unlock(&pci->bus->lock);
	return value;
}

static void memory_write(void *device, uint64_t offset, unsigned int size, uint64_t value)
{
	struct pci_bus *bus = device;
	uint64_t address = bus->layout.memory + offset;
	struct pci_device *pci = memory_owner(bus, address, &offset);

	if (!pci) {
		access_passed(bus, PCI_MEMORY, address, size, value, true);
	} else if (offset < MSIX_TABLE) {
		pci->write(pci, offset, size, value);
	} else if (in_msix_table(pci, offset, size)) {
		pthread_mutex_lock(&pci->bus->lock);
		set(pci->vectors, offset - MSIX_TABLE, size, value);
		deliver_msix(pci);
		pthread_mutex_unlock(&pci->bus->lock);
	}
}

uint8_t pci_add_capability(struct pci_device *pci, const void *capability, size_t size)
{
	uint8_t offset = pci->free_space;

	memcpy(pci->config + offset, capability, size);
	pci->config[PCI_STATUS] |= PCI_STATUS_CAP_LIST;
	pci->config[pci->last_capability ? pci->last_capability + PCI_CAP_LIST_NEXT
					 : PCI_CAPABILITY_LIST] = offset;
	pci->last_capability = offset;
	pci->free_space += ALIGN_UP(size, 4);
	return offset;
}

static void add_msix(struct pci_device *pci)
{
	uint8_t capability[PCI_CAP_MSIX_SIZEOF] = { PCI_CAP_ID_MSIX };

	set(capability, PCI_MSIX_FLAGS, 2, PCI_MSIX_VECTORS - 1);
	set(capability, PCI_MSIX_TABLE, 4, MSIX_TABLE);
	set(capability, PCI_MSIX_PBA, 4, MSIX_PENDING);
	pci->msix_capability = pci_add_capability(pci, capability, sizeof(capability));
	set(pci->writable, pci->msix_capability + PCI_MSIX_FLAGS, 2,
	    PCI_MSIX_FLAGS_ENABLE | PCI_MSIX_FLAGS_MASKALL);
	for (unsigned int i = 0; i < PCI_MSIX_VECTORS; i++)
		pci->vectors[i].control = PCI_MSIX_ENTRY_CTRL_MASKBIT;
}

static void take_slot(struct pci_bus *bus, struct pci_device *pci,
		      const struct pci_identity *identity)
{
	pci->bus = bus;
	pci->slot = bus->nr_slots++;
	pci->free_space = PCI_STD_HEADER_SIZEOF;
	bus->slots[pci->slot] = pci;
	set(pci->config, PCI_VENDOR_ID, 2, identity->vendor);
	set(pci->config, PCI_DEVICE_ID, 2, identity->device);
	set(pci->config, PCI_CLASS_REVISION, 4, identity->class << 8 | identity->revision);
	set(pci->config, PCI_SUBSYSTEM_VENDOR_ID, 2, identity->vendor);
	set(pci->config, PCI_SUBSYSTEM_ID, 2, identity->device);
}

int pci_plug(struct pci_bus *bus, struct pci_device *pci, const struct pci_identity *identity,
	     struct error *err)
{
	if (bus->nr_slots == PCI_SLOTS)
		return fail(err, -ENOSPC, "the guest has more than %d devices; give it fewer",
			    PCI_SLOTS - 1);
	take_slot(bus, pci, identity);
	/* Leave the device as firmware might. */
	set(pci->config, PCI_COMMAND, 2, PCI_COMMAND_MEMORY | PCI_COMMAND_MASTER);
	set(pci->writable, PCI_COMMAND, 2,
	    PCI_COMMAND_MEMORY | PCI_COMMAND_MASTER | PCI_COMMAND_INTX_DISABLE);
	set(pci->config, PCI_BASE_ADDRESS_0, 4,
	    bus->layout.memory + (uint64_t)pci->slot * PCI_BAR_SIZE);
	set(pci->writable, PCI_BASE_ADDRESS_0, 4, ~(PCI_BAR_SIZE - 1U));
	pci->config[PCI_INTERRUPT_PIN] = 1;
	pci->writable[PCI_INTERRUPT_LINE] = 0xff;
	add_msix(pci);
	return 0;
}

int pci_plug_passed(struct pci_bus *bus, struct pci_passed *pci, struct error *err)
{
	unsigned int slot = FIRST_PASSED_SLOT + bus->nr_passed;

	if (slot < bus->nr_slots || slot == PCI_SLOTS)
		return fail(err, -ENOSPC,
			    "the guest's PCI bus is full; give it fewer disks, shares or devices");
	pci->irq = bus->layout.first_irq + slot % bus->layout.nr_irqs;
	bus->passed[bus->nr_passed++] = pci;
	return 0;
}

uint64_t pci_find_room(struct pci_bus *bus, enum pci_space space, uint64_t size)
{
	uint64_t end = ALIGN_DOWN(bus->room[space].end, size);

	if (end < bus->room[space].start + size)
		return 0;
	bus->room[space].end = end - size;
	return end - size;
}

int pci_bus_attach_ports(struct pci_bus *bus, uint64_t first, uint64_t count, struct bus *ports,
			 struct error *err)
{
	const struct bus_region window = {
		"PCI ports", first, count, bus, ports_read, ports_write
	};

	bus->room[PCI_PORTS].start = first;
	bus->room[PCI_PORTS].end = first + count;
	return bus_add(ports, &window, err);
}

int pci_bus_attach(struct pci_bus *bus, const struct device_host *host,
		   const struct pci_layout *layout, struct bus *memory, struct error *err)
{
	const struct bus_region window = {
		"PCI memory", layout->memory, layout->memory_size, bus, memory_read, memory_write,
	};
	const struct bus_region ecam = {
		"PCI configuration", layout->ecam,     ECAM_SIZE, bus,
		pci_config_read,     pci_config_write,
	};
	int ret;

	*bus = (struct pci_bus){ .host = host, .layout = *layout };
	bus->room[PCI_MEMORY].start = layout->memory + (uint64_t)PCI_SLOTS * PCI_BAR_SIZE;
	bus->room[PCI_MEMORY].end = layout->memory + layout->memory_size;
	pthread_mutex_init(&bus->lock, NULL);
	take_slot(bus, &bus->bridge, &host_bridge);
	ret = bus_add(memory, &window, err);
	return ret ? ret : bus_add(memory, &ecam, err);
}
