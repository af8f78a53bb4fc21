// SPDX-License-Identifier: MIT
/*
 * A passed-through device's BARs. The guest places them, and the host's stay where they are. Whole
 * pages of memory become KVM's slots. The rest exits: ports, small BARs and the MSI-X table.
 */
#include <errno.h>
#include <sys/mman.h>

#include "vmm/vfio/internal.h"

static size_t register_of(const struct vfio_device *device, const struct vfio_bar *bar)
{
	return PCI_BASE_ADDRESS_0 + 4 * (bar - device->bars);
}

static size_t width_of(const struct vfio_bar *bar)
{
	return bar->is_64_bit ? 8 : 4;
}

static uint64_t address_of(const struct vfio_device *device, const struct vfio_bar *bar)
{
	return ALIGN_DOWN(vfio_config_get(device, register_of(device, bar), width_of(bar)),
			  bar->size);
}

/* What VFIO refuses to map still works, by exits. */
static void map_pages(const struct vfio_device *device, const struct vfio_bar *bar,
		      struct bar_mapping *mapping, uint64_t start, uint64_t end)
{
	void *host;

	start = ALIGN_UP(start, GUEST_PAGE_SIZE);
	end = ALIGN_DOWN(min_u64(end, bar->size), GUEST_PAGE_SIZE);
	if (!bar->can_map || start >= end)
		return;
	host = mmap(NULL, end - start, PROT_READ | PROT_WRITE, MAP_SHARED, device->fd,
		    (off_t)(bar->file_offset + start));
	if (host != MAP_FAILED)
		*mapping = (struct bar_mapping){ host, start, end - start, 0 };
}

static int set_up_bar(struct vfio_device *device, struct vfio_bar *bar, struct error *err)
{
	size_t at = register_of(device, bar), table_size;
	uint8_t flags = device->config[at];
	uint64_t address, table = 0;

	bar->space = flags & PCI_BASE_ADDRESS_SPACE_IO ? PCI_PORTS : PCI_MEMORY;
	flags &= bar->space == PCI_PORTS ? ~PCI_BASE_ADDRESS_IO_MASK : ~PCI_BASE_ADDRESS_MEM_MASK;
	bar->is_64_bit = (flags & PCI_BASE_ADDRESS_MEM_TYPE_64) && at < PCI_BASE_ADDRESS_5;
	address = pci_find_room(device->vfio->bus, bar->space, bar->size);
	if (!address)
		return fail(
			err, -ENOSPC,
			"its BAR %d takes %ju KiB, and the guest's PCI bus has no such room left",
			(int)(bar - device->bars), (uintmax_t)(bar->size / KIB));
	vfio_config_emulate(device, at, width_of(bar), address | flags, ~(bar->size - 1));

	table_size = msix_table_in(device, bar, &table);
	map_pages(device, bar, &bar->mappings[0], 0, table);
	map_pages(device, bar, &bar->mappings[1], table + table_size, bar->size);
	return 0;
}

int bars_init(struct vfio_device *device, struct error *err)
{
	struct vfio_bar *bar, *end = device->bars + PCI_STD_NUM_BARS;
	uint16_t command = 0;

	for (bar = device->bars; bar < end; bar++)
		if (!bar->size)
			vfio_config_emulate(device, register_of(device, bar), 4, 0, 0);
	/* The largest first, so that aligning them wastes no room. */
	for (uint64_t size = BIT(63); size; size /= 2) {
		for (bar = device->bars; bar < end; bar++) {
			int ret;

			if (bar->size != size)
				continue;
			ret = set_up_bar(device, bar, err);
			if (ret)
				return ret;
			command |= bar->space == PCI_PORTS ? PCI_COMMAND_IO : PCI_COMMAND_MEMORY;
		}
	}
	/* Leave the device as firmware might. It reaches no memory until its driver lets it. */
	vfio_config_write(device, PCI_COMMAND, 2, command);
	bars_update(device);
	return 0;
}

/* Give @mapping to KVM at @gpa, or take it back if that is 0. */
static void move_mapping(const struct vfio_device *device, struct bar_mapping *mapping,
			 uint32_t slot, uint64_t gpa)
{
	struct kvm_userspace_memory_region region = {
		.slot = slot,
		.userspace_addr = (uintptr_t)mapping->host,
	};
	int vm = device->vfio->kvm->vm;

	if (mapping->gpa == gpa)
		return;
	if (mapping->gpa)
		ioctl(vm, KVM_SET_USER_MEMORY_REGION, &region);
	region.guest_phys_addr = gpa;
	region.memory_size = mapping->size;
	/* KVM refuses a BAR that the guest has put on top of another. */
	mapping->gpa = gpa && !ioctl(vm, KVM_SET_USER_MEMORY_REGION, &region) ? gpa : 0;
}

static bool is_asleep(const struct vfio_device *device)
{
	return device->power && (vfio_config_read(device, device->power + PCI_PM_CTRL, 2) &
				 PCI_PM_CTRL_STATE_MASK) == PCI_PM_CTRL_STATE_MASK;
}

/*
 * While a device does not decode memory, or is in D3, VFIO makes its pages fault. KVM_RUN would
 * then fail as it does for a closed page, so the slots go too.
 */
void bars_update(struct vfio_device *device)
{
	const struct pci_layout *layout = &device->vfio->bus->layout;
	uint16_t command = is_asleep(device) ? 0 : vfio_config_read(device, PCI_COMMAND, 2);
	uint32_t slot = KVM_FIRST_DEVICE_SLOT +
			device->index * PCI_STD_NUM_BARS * ARRAY_SIZE(device->bars->mappings);

	device->decodes[PCI_MEMORY] = command & PCI_COMMAND_MEMORY;
	device->decodes[PCI_PORTS] = command & PCI_COMMAND_IO;
	for (struct vfio_bar *bar = device->bars; bar < device->bars + PCI_STD_NUM_BARS; bar++) {
		uint64_t address = address_of(device, bar);
		bool visible = device->decodes[PCI_MEMORY] &&
			       address - layout->memory <= layout->memory_size - bar->size;

		for (size_t i = 0; i < ARRAY_SIZE(bar->mappings); i++, slot++) {
			struct bar_mapping *mapping = &bar->mappings[i];

			if (mapping->host)
				move_mapping(device, mapping, slot,
					     visible ? address + mapping->offset : 0);
		}
	}
}

const struct vfio_bar *bars_find(const struct vfio_device *device, enum pci_space space,
				 uint64_t *address, unsigned int size)
{
	for (unsigned int i = 0; device->decodes[space] && i < PCI_STD_NUM_BARS; i++) {
		const struct vfio_bar *bar = &device->bars[i];
		uint64_t offset = *address - address_of(device, bar);

		if (bar->space == space && offset < bar->size && size <= bar->size - offset) {
			*address = offset;
			return bar;
		}
	}
	return NULL;
}

void bars_unmap(struct vfio_device *device)
{
	for (struct vfio_bar *bar = device->bars; bar < device->bars + PCI_STD_NUM_BARS; bar++)
		for (size_t i = 0; i < ARRAY_SIZE(bar->mappings); i++)
			if (bar->mappings[i].host)
				munmap(bar->mappings[i].host, bar->mappings[i].size);
}
