// SPDX-License-Identifier: MIT
/* What all passed-through devices share: one IOMMU address space, which is the guest's RAM. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "util/file.h"
#include "vmm/vfio/internal.h"
#include "vmm/vfio/sysfs.h"

static int open_container(struct vfio *vfio, struct error *err)
{
	struct kvm_create_device kvm_device = { .type = KVM_DEV_TYPE_VFIO };

	vfio->container = open(VFIO_NODES "/vfio", O_RDWR | O_CLOEXEC);
	if (vfio->container < 0)
		return fail_errno(err, "cannot open " VFIO_NODES "/vfio");
	if (ioctl(vfio->container, VFIO_GET_API_VERSION) != VFIO_API_VERSION ||
	    ioctl(vfio->container, VFIO_CHECK_EXTENSION, (unsigned long)VFIO_TYPE1v2_IOMMU) <= 0)
		return fail(
			err, -ENOTSUP,
			"this host's VFIO cannot drive an IOMMU; sudo modprobe vfio_iommu_type1");
	if (ioctl(vfio->kvm->vm, KVM_CREATE_DEVICE, &kvm_device))
		return fail_errno(err, "this host's KVM does not work with VFIO");
	vfio->kvm_device = (int)kvm_device.fd;
	return 0;
}

/* The first group lets the container have an IOMMU, and later ones come under it as they join. */
static int join_container(struct vfio *vfio, const struct vfio_group *group, struct error *err)
{
	/* KVM has to honour the guest's cache flushes if the group's DMA does not snoop. */
	const struct kvm_device_attr tell_kvm = {
		.group = KVM_DEV_VFIO_GROUP,
		.attr = KVM_DEV_VFIO_GROUP_ADD,
		.addr = (uintptr_t)&group->fd,
	};

	if (ioctl(group->fd, VFIO_GROUP_SET_CONTAINER, &vfio->container))
		return fail_errno(err, "cannot use IOMMU group %u", group->number);
	if (group == vfio->groups &&
	    ioctl(vfio->container, VFIO_SET_IOMMU, (unsigned long)VFIO_TYPE1v2_IOMMU)) {
		if (errno != EPERM)
			return fail_errno(err, "the IOMMU refuses group %u", group->number);
		return fail(
			err, -EPERM,
			"the IOMMU does not remap interrupts, or the firmware keeps group %u for itself; the host's kernel log says which",
			group->number);
	}
	if (ioctl(vfio->kvm_device, KVM_SET_DEVICE_ATTR, &tell_kvm))
		return fail_errno(err, "KVM refuses IOMMU group %u", group->number);
	return 0;
}

/* Returns the descriptor of the group that the device at @address is in. */
static int open_group(struct vfio *vfio, const char *address, struct error *err)
{
	struct vfio_group *group = &vfio->groups[vfio->nr_groups];
	int number = vfio_group_of(VFIO_SYSFS, address);
	char path[PATH_MAX];

	if (number < 0)
		return fail(err, -ENODEV, "it is in no IOMMU group");
	group->number = number;
	for (const struct vfio_group *known = vfio->groups; known < group; known++)
		if (known->number == group->number)
			return known->fd;

	group->fd = open(path_printf(path, VFIO_NODES "/%d", number), O_RDWR | O_CLOEXEC);
	if (group->fd < 0 && errno == EBUSY)
		return fail(err, -EBUSY, "another program has its IOMMU group; see: fuser -v %s",
			    path);
	if (group->fd < 0)
		return fail_errno(err, "cannot open %s", path);
	vfio->nr_groups++;
	return join_container(vfio, group, err) ?: group->fd;
}

static int add_device(struct vfio *vfio, const char *address, struct error *err)
{
	struct vfio_device *device = &vfio->devices[vfio->nr_devices];
	int group = open_group(vfio, address, err);

	if (group < 0)
		return group;
	device->fd = ioctl(group, VFIO_GROUP_GET_DEVICE_FD, address);
	if (device->fd < 0)
		return fail_errno(err, "VFIO does not hand it over");
	device->vfio = vfio;
	device->address = address;
	device->index = vfio->nr_devices++;
	return vfio_device_plug(device, err);
}

/*
 * A device uses guest-physical addresses, and cannot take a fault. So all of RAM is pinned, the
 * arena with it, and has to stay in its memfd from here on. The trap window is left out: only page
 * table entries point there, and never an address that the kernel gives to a device.
 */
static int map_ram(const struct vfio *vfio, struct error *err)
{
	const struct guest_ram *ram = vfio->bus->host->ram;

	for (unsigned int i = 0; i < ram->nr_banks; i++) {
		const struct vfio_iommu_type1_dma_map map = {
			.argsz = sizeof(map),
			.flags = VFIO_DMA_MAP_FLAG_READ | VFIO_DMA_MAP_FLAG_WRITE,
			.vaddr = (uintptr_t)ram->banks[i].host,
			.iova = ram->banks[i].start.raw,
			.size = ram->banks[i].size,
		};

		if (ioctl(vfio->container, VFIO_IOMMU_MAP_DMA, &map))
			return fail_errno(
				err,
				"cannot pin the guest's %ju MiB and map them in the IOMMU (lower --memory, or raise ulimit -l)",
				(uintmax_t)(ram_size(ram) / MIB));
	}
	return 0;
}

int vfio_create(struct vfio **created, const struct kvm_handles *kvm, struct pci_bus *bus,
		const char *const *addresses, size_t count, struct error *err)
{
	struct vfio *vfio;
	int ret;

	if (count > VFIO_MAX_DEVICES)
		return fail(err, -E2BIG, "at most %d devices can be passed through",
			    VFIO_MAX_DEVICES);
	*created = vfio = calloc(1, sizeof(*vfio));
	if (!vfio)
		return fail(err, -ENOMEM, "out of memory for the guest's devices");
	vfio->kvm = kvm;
	vfio->bus = bus;
	vfio->container = vfio->kvm_device = -1;
	pthread_mutex_init(&vfio->lock, NULL);

	ret = routes_init(&vfio->routes, kvm, count * VFIO_MAX_VECTORS, err)
		      ?: open_container(vfio, err);
	for (size_t i = 0; !ret && i < count; i++) {
		ret = add_device(vfio, addresses[i], err);
		if (ret)
			error_format(err, "cannot pass %s through: %s", addresses[i], err->text);
	}
	return ret ?: map_ram(vfio, err);
}

void vfio_destroy(struct vfio *vfio)
{
	if (!vfio)
		return;
	while (vfio->nr_devices)
		vfio_device_close(&vfio->devices[--vfio->nr_devices]);
	close_fd(&vfio->kvm_device);
	while (vfio->nr_groups)
		close(vfio->groups[--vfio->nr_groups].fd);
	close_fd(&vfio->container);
	routes_free(&vfio->routes);
	free(vfio);
}
