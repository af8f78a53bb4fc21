// SPDX-License-Identifier: MIT
/*
 * A passed-through device's configuration space. Most of it is the device's own, as far as VFIO
 * lets anybody at it. What holds an address or an interrupt of the guest's is emulated.
 */
#include <errno.h>
#include <unistd.h>

#include "vmm/vfio/internal.h"

#define MULTIFUNCTION 0x80
/* A list that is longer has a loop in it. */
#define MAX_CAPABILITIES (PCI_CFG_SPACE_EXP_SIZE / 4)

void vfio_config_emulate(struct vfio_device *device, size_t offset, size_t size, uint64_t value,
			 uint64_t writable)
{
	memset(device->emulated + offset, true, size);
	memcpy(device->config + offset, &value, size);
	memcpy(device->writable + offset, &writable, size);
}

static bool is_all_emulated(const struct vfio_device *device, size_t offset, size_t size)
{
	return !memchr(device->emulated + offset, false, size);
}

uint64_t vfio_config_read(const struct vfio_device *device, size_t offset, size_t size)
{
	uint64_t value = 0;
	uint8_t *bytes = (uint8_t *)&value;

	if (!is_all_emulated(device, offset, size) &&
	    pread(device->fd, bytes, size, (off_t)(device->config_offset + offset)) !=
		    (ssize_t)size)
		memset(bytes, 0xff, size);
	for (size_t i = 0; i < size; i++)
		if (device->emulated[offset + i])
			bytes[i] = device->config[offset + i];
	return value;
}

/* VFIO itself turns a function-level reset into one that keeps the host's settings. */
void vfio_config_write(struct vfio_device *device, size_t offset, size_t size, uint64_t value)
{
	const uint8_t *bytes = (uint8_t *)&value;

	if (!is_all_emulated(device, offset, size) &&
	    pwrite(device->fd, bytes, size, (off_t)(device->config_offset + offset)) < 0)
		return;
	for (size_t i = 0; i < size; i++) {
		uint8_t *byte = &device->config[offset + i];

		*byte ^= (*byte ^ bytes[i]) & device->writable[offset + i];
	}
}

/* Returns 0 unless the device has one with room for @size bytes. */
static uint8_t find_capability(const struct vfio_device *device, uint8_t id, size_t size)
{
	uint8_t at = device->config[PCI_CAPABILITY_LIST] & ~3;

	if (!(device->config[PCI_STATUS] & PCI_STATUS_CAP_LIST))
		return 0;
	for (int i = 0; i < MAX_CAPABILITIES && at >= PCI_STD_HEADER_SIZEOF; i++) {
		if (device->config[at + PCI_CAP_LIST_ID] == id)
			return at + size <= PCI_CFG_SPACE_SIZE ? at : 0;
		at = device->config[at + PCI_CAP_LIST_NEXT] & ~3;
	}
	return 0;
}

/* These promise more functions, or other BARs, than the guest can have. An id of 0 is skipped. */
static void hide_extended_capabilities(struct vfio_device *device)
{
	size_t at = PCI_CFG_SPACE_SIZE;

	for (int i = 0; i < MAX_CAPABILITIES && at >= PCI_CFG_SPACE_SIZE; i++) {
		uint32_t header = vfio_config_get(device, at, 4), id = PCI_EXT_CAP_ID(header);

		if (id == PCI_EXT_CAP_ID_SRIOV || id == PCI_EXT_CAP_ID_ARI ||
		    id == PCI_EXT_CAP_ID_REBAR)
			vfio_config_emulate(device, at, 2, 0, 0);
		at = PCI_EXT_CAP_NEXT(header);
	}
}

int vfio_config_init(struct vfio_device *device, struct error *err)
{
	if (pread(device->fd, device->config, device->config_size, (off_t)device->config_offset) !=
	    (ssize_t)device->config_size)
		return fail(err, -EIO, "its configuration space cannot be read");
	if (vfio_config_get(device, PCI_VENDOR_ID, 2) == UINT16_MAX)
		return fail(err, -EIO, "it does not answer after its reset");

	/* It is alone in its slot, on the one pin that the slot has, and without an option ROM. */
	vfio_config_emulate(device, PCI_HEADER_TYPE, 1,
			    device->config[PCI_HEADER_TYPE] & ~MULTIFUNCTION, 0);
	vfio_config_emulate(device, PCI_INTERRUPT_PIN, 1, device->has_intx, 0);
	vfio_config_emulate(device, PCI_INTERRUPT_LINE, 1, 0, 0xff);
	vfio_config_emulate(device, PCI_ROM_ADDRESS, 4, 0, 0);
	hide_extended_capabilities(device);

	device->power = find_capability(device, PCI_CAP_ID_PM, PCI_PM_SIZEOF);
	device->msi = find_capability(device, PCI_CAP_ID_MSI, PCI_MSI_DATA_32 + 2);
	device->msix = find_capability(device, PCI_CAP_ID_MSIX, PCI_CAP_MSIX_SIZEOF);
	return 0;
}
