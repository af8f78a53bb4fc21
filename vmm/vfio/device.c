// SPDX-License-Identifier: MIT
/* One passed-through device: what VFIO says of it, and the accesses of the guest's that exit. */
#include <errno.h>
#include <unistd.h>

#include "vmm/vfio/internal.h"

static struct vfio_device *from_pci(struct pci_passed *pci)
{
	return container_of(pci, struct vfio_device, pci);
}

/* Drops the lock, since ending the run takes another. */
static void update_interrupts_and_unlock(struct vfio_device *device)
{
	const struct device_host *host = device->vfio->bus->host;
	struct error err;
	int ret = interrupts_update(device, &err);

	pthread_mutex_unlock(&device->vfio->lock);
	if (!ret)
		return;
	error_format(&err, "device %s: %s", device->address, err.text);
	host->abort_run(host->context, ret, &err);
}

static uint64_t read_config(struct pci_passed *pci, size_t offset, unsigned int size)
{
	struct vfio_device *device = from_pci(pci);
	uint64_t value;

	pthread_mutex_lock(&device->vfio->lock);
	value = vfio_config_read(device, offset, size);
	pthread_mutex_unlock(&device->vfio->lock);
	return value;
}

static void write_config(struct pci_passed *pci, size_t offset, unsigned int size, uint64_t value)
{
	struct vfio_device *device = from_pci(pci);

	pthread_mutex_lock(&device->vfio->lock);
	vfio_config_write(device, offset, size, value);
	bars_update(device);
	update_interrupts_and_unlock(device);
}

/* Where the guest's copy of the MSI-X table has the access, or NULL. */
static void *in_msix_table(struct vfio_device *device, const struct vfio_bar *bar, uint64_t offset,
			   unsigned int size)
{
	uint64_t start;
	size_t len = min_u64(msix_table_in(device, bar, &start), sizeof(device->msix_table));

	if (!len || offset - start > len - size)
		return NULL;
	return (uint8_t *)device->msix_table + (offset - start);
}

static bool access_bar(struct pci_passed *pci, enum pci_space space, uint64_t address,
		       uint64_t *value, unsigned int size, bool write)
{
	struct vfio_device *device = from_pci(pci);
	const struct vfio_bar *bar;
	void *entry;
	off_t at;

	pthread_mutex_lock(&device->vfio->lock);
	bar = bars_find(device, space, &address, size);
	entry = bar ? in_msix_table(device, bar, address, size) : NULL;
	if (entry && write) {
		memcpy(entry, value, size);
		update_interrupts_and_unlock(device);
		return true;
	}
	if (entry)
		memcpy(value, entry, size);
	pthread_mutex_unlock(&device->vfio->lock);
	if (!bar || entry)
		return bar;

	at = (off_t)(bar->file_offset + address);
	return (write ? pwrite(device->fd, value, size, at) : pread(device->fd, value, size, at)) ==
	       size;
}

static int describe_regions(struct vfio_device *device, struct error *err)
{
	struct vfio_region_info info;

	for (unsigned int i = 0; i <= VFIO_PCI_CONFIG_REGION_INDEX; i++) {
		info = (struct vfio_region_info){ .argsz = sizeof(info), .index = i };
		if (ioctl(device->fd, VFIO_DEVICE_GET_REGION_INFO, &info))
			return fail_errno(err, "VFIO does not describe its region %u", i);
		if (i < PCI_STD_NUM_BARS)
			device->bars[i] = (struct vfio_bar){
				.file_offset = info.offset,
				.size = info.size,
				.can_map = info.flags & VFIO_REGION_INFO_FLAG_MMAP,
			};
	}
	device->config_offset = info.offset;
	device->config_size = min_u64(info.size, PCI_CFG_SPACE_EXP_SIZE);
	return 0;
}

static int reset_and_describe(struct vfio_device *device, struct error *err)
{
	struct vfio_device_info info = { .argsz = sizeof(info) };
	struct vfio_irq_info intx = { .argsz = sizeof(intx), .index = IRQ_INTX };

	if (ioctl(device->fd, VFIO_DEVICE_GET_INFO, &info) ||
	    ioctl(device->fd, VFIO_DEVICE_GET_IRQ_INFO, &intx))
		return fail_errno(err, "VFIO does not describe it");
	/* Many devices have no reset. Their drivers expect to find them in any state. */
	if ((info.flags & VFIO_DEVICE_FLAGS_RESET) && ioctl(device->fd, VFIO_DEVICE_RESET))
		return fail_errno(err, "it cannot be reset");
	device->has_intx = intx.count;
	return describe_regions(device, err);
}

int vfio_device_plug(struct vfio_device *device, struct error *err)
{
	int ret;

	device->pci = (struct pci_passed){
		.read_config = read_config,
		.write_config = write_config,
		.access_bar = access_bar,
	};
	device->irq_kind = IRQ_NONE;
	device->eoi_fd = -1;
	ret = reset_and_describe(device, err) ?: vfio_config_init(device, err);
	if (ret)
		return ret;
	interrupts_init(device);
	ret = pci_plug_passed(device->vfio->bus, &device->pci, err) ?: bars_init(device, err);
	return ret ?: interrupts_update(device, err);
}

/* The main thread does this under its filter, so it only lets go, and the kernel does the rest. */
void vfio_device_close(struct vfio_device *device)
{
	bars_unmap(device);
	close(device->fd);
	interrupts_close(device);
}
