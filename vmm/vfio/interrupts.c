// SPDX-License-Identifier: MIT
/*
 * A passed-through device's interrupts. The host's kernel owns the real MSI and MSI-X registers,
 * and signals an eventfd for each vector. The guest programs a copy, which says where KVM is to
 * send each eventfd's signals. Nothing here is on an interrupt's path.
 */
#include <errno.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "util/file.h"
#include "vmm/vfio/internal.h"

#define FIELD_OF(value, mask) (((value) & (mask)) >> __builtin_ctz(mask))
#define MSI_MAX_ORDER 5

static uint16_t msi_flags(const struct vfio_device *device)
{
	return device->msi ? vfio_config_get(device, device->msi + PCI_MSI_FLAGS, 2) : 0;
}

static uint16_t msix_flags(const struct vfio_device *device)
{
	return device->msix ? vfio_config_get(device, device->msix + PCI_MSIX_FLAGS, 2) : 0;
}

static unsigned int msix_length(const struct vfio_device *device)
{
	return (msix_flags(device) & PCI_MSIX_FLAGS_QSIZE) + 1;
}

/* Where MSI's data register is. Its mask bits follow, if it has any, and then the pending bits. */
static size_t msi_data(const struct vfio_device *device)
{
	return device->msi +
	       (msi_flags(device) & PCI_MSI_FLAGS_64BIT ? PCI_MSI_DATA_64 : PCI_MSI_DATA_32);
}

/* So that no write which takes in the flags beside it goes to the device. */
static void emulate_header(struct vfio_device *device, size_t capability)
{
	vfio_config_emulate(device, capability, 2, vfio_config_get(device, capability, 2), 0);
}

static void emulate_msi(struct vfio_device *device)
{
	const uint16_t writable = PCI_MSI_FLAGS_ENABLE | PCI_MSI_FLAGS_QSIZE;
	size_t address = device->msi + PCI_MSI_ADDRESS_LO, data = msi_data(device);

	emulate_header(device, device->msi);
	vfio_config_emulate(device, device->msi + PCI_MSI_FLAGS, 2, msi_flags(device) & ~writable,
			    writable);
	vfio_config_emulate(device, address, data - address, 0, ~UINT64_C(3));
	vfio_config_emulate(device, data, 4, 0, UINT16_MAX);
	if (msi_flags(device) & PCI_MSI_FLAGS_MASKBIT)
		vfio_config_emulate(device, data + 4, 8, 0, UINT32_MAX);
}

static void emulate_msix(struct vfio_device *device)
{
	device->msix_table_size = msix_length(device) * sizeof(struct msix_entry);
	emulate_header(device, device->msix);
	vfio_config_emulate(device, device->msix + PCI_MSIX_FLAGS, 2,
			    min_u64(msix_length(device), VFIO_MAX_VECTORS) - 1,
			    PCI_MSIX_FLAGS_ENABLE | PCI_MSIX_FLAGS_MASKALL);
	for (unsigned int i = 0; i < VFIO_MAX_VECTORS; i++)
		device->msix_table[i].control = PCI_MSIX_ENTRY_CTRL_MASKBIT;
}

void interrupts_init(struct vfio_device *device)
{
	if (device->msi)
		emulate_msi(device);
	if (device->msix)
		emulate_msix(device);
}

size_t msix_table_in(const struct vfio_device *device, const struct vfio_bar *bar, uint64_t *offset)
{
	uint32_t place = vfio_config_get(device, device->msix + PCI_MSIX_TABLE, 4);

	if (!device->msix || (place & PCI_MSIX_TABLE_BIR) != bar - device->bars)
		return 0;
	*offset = place & PCI_MSIX_TABLE_OFFSET;
	return device->msix_table_size;
}

static enum irq_kind wanted_kind(const struct vfio_device *device)
{
	if (msix_flags(device) & PCI_MSIX_FLAGS_ENABLE)
		return IRQ_MSIX;
	if (msi_flags(device) & PCI_MSI_FLAGS_ENABLE)
		return IRQ_MSI;
	return device->has_intx ? IRQ_INTX : IRQ_NONE;
}

static unsigned int nr_msi_vectors(const struct vfio_device *device)
{
	uint16_t flags = msi_flags(device);

	return 1U << min_u64(min_u64(FIELD_OF(flags, PCI_MSI_FLAGS_QSIZE), MSI_MAX_ORDER),
			     FIELD_OF(flags, PCI_MSI_FLAGS_QMASK));
}

/*
 * The host has few vectors, so take only as many as the guest has filled in. Linux fills in all
 * that it wants while the function is masked, so the number seldom has to grow afterwards.
 */
static unsigned int nr_msix_vectors(const struct vfio_device *device)
{
	unsigned int count = msix_flags(device) & PCI_MSIX_FLAGS_MASKALL ? 1 : msix_length(device);

	while (count > 1 && !device->msix_table[count - 1].address)
		count--;
	return count;
}

static unsigned int wanted_vectors(const struct vfio_device *device)
{
	if (device->irq_kind == IRQ_MSIX)
		return nr_msix_vectors(device);
	if (device->irq_kind == IRQ_MSI)
		return nr_msi_vectors(device);
	return device->irq_kind == IRQ_INTX;
}

/* MSI vector @i, in the form that MSI-X has for it. */
static struct msix_entry msi_entry(const struct vfio_device *device, unsigned int i)
{
	size_t address = device->msi + PCI_MSI_ADDRESS_LO, data = msi_data(device);
	bool maskable = msi_flags(device) & PCI_MSI_FLAGS_MASKBIT;

	return (struct msix_entry){
		.address = vfio_config_get(device, address, data - address),
		.data = ALIGN_DOWN(vfio_config_get(device, data, 2), nr_msi_vectors(device)) | i,
		.control = maskable && (vfio_config_get(device, data + 4, 4) & BIT(i)),
	};
}

static unsigned int gsi_of(const struct vfio_device *device, unsigned int i)
{
	if (device->irq_kind == IRQ_INTX)
		return device->pci.irq;
	return routes_gsi(&device->vfio->routes, device->index * VFIO_MAX_VECTORS + i);
}

static int set_connected(struct vfio_device *device, unsigned int i, bool connected,
			 struct error *err)
{
	struct vfio_vector *vector = &device->vectors[i];
	struct kvm_irqfd irqfd = { .fd = vector->fd, .gsi = gsi_of(device, i) };
	eventfd_t pending = 0;

	if (vector->connected == connected)
		return 0;
	if (!connected) {
		irqfd.flags = KVM_IRQFD_FLAG_DEASSIGN;
	} else if (device->irq_kind == IRQ_INTX) {
		irqfd.flags = KVM_IRQFD_FLAG_RESAMPLE;
		irqfd.resamplefd = device->eoi_fd;
	}
	/* KVM would inject a signal that it finds waiting, but leave it for the next unmasking. */
	if (connected)
		eventfd_read(vector->fd, &pending);
	if (ioctl(device->vfio->kvm->vm, KVM_IRQFD, &irqfd))
		return fail_errno(err, "KVM refuses its interrupt");
	if (pending)
		eventfd_write(vector->fd, 1);
	vector->connected = connected;
	return 0;
}

static int update_vector(struct vfio_device *device, unsigned int i, struct error *err)
{
	bool msix = device->irq_kind == IRQ_MSIX;
	struct msix_entry entry;

	if (device->irq_kind == IRQ_INTX)
		return set_connected(device, i, true, err);
	entry = msix ? device->msix_table[i] : msi_entry(device, i);
	if ((entry.control & PCI_MSIX_ENTRY_CTRL_MASKBIT) ||
	    (msix && (msix_flags(device) & PCI_MSIX_FLAGS_MASKALL)))
		return set_connected(device, i, false, err);
	return routes_set_msi(&device->vfio->routes, gsi_of(device, i), entry.address, entry.data,
			      err)
		       ?: set_connected(device, i, true, err);
}

/* Give VFIO @count eventfds for @action. With none, it turns this kind of interrupt off. */
static int set_irqs(const struct vfio_device *device, uint32_t action, const int *fds,
		    unsigned int count, struct error *err)
{
	union {
		struct vfio_irq_set set;
		uint8_t room[sizeof(struct vfio_irq_set) + VFIO_MAX_VECTORS * sizeof(*fds)];
	} request;
	int ret;

	request.set = (struct vfio_irq_set){
		.argsz = sizeof(request),
		.flags = action | (count ? VFIO_IRQ_SET_DATA_EVENTFD : VFIO_IRQ_SET_DATA_NONE),
		.index = device->irq_kind,
		.count = count,
	};
	if (count)
		memcpy(request.room + sizeof(request.set), fds, count * sizeof(*fds));
	ret = ioctl(device->fd, VFIO_DEVICE_SET_IRQS, &request);
	if (ret > 0)
		return fail(err, -ENOSPC, "the host has only %d of the %u vectors that it needs",
			    ret, count);
	if (ret && errno == EBUSY && device->irq_kind == IRQ_INTX)
		return fail(
			err, -EBUSY,
			"it cannot share its interrupt line; unbind the others that /proc/interrupts shows on it");
	return ret ? fail_errno(err, "VFIO cannot set up its interrupts") : 0;
}

static int turn_off(const struct vfio_device *device, struct error *err)
{
	return device->nr_vectors ? set_irqs(device, VFIO_IRQ_SET_ACTION_TRIGGER, NULL, 0, err) : 0;
}

static int open_eventfd(int *fd, struct error *err)
{
	*fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	return *fd < 0 ? fail_errno(err, "cannot create an eventfd (raise ulimit -n)") : 0;
}

/* Before Linux 6.5, VFIO can add a vector only by starting over. */
static int grow(struct vfio_device *device, unsigned int count, struct error *err)
{
	unsigned int old_count = device->nr_vectors;
	int fds[VFIO_MAX_VECTORS];
	int ret = turn_off(device, err);

	while (!ret && device->nr_vectors < count) {
		ret = open_eventfd(&device->vectors[device->nr_vectors].fd, err);
		device->nr_vectors += !ret;
	}
	for (unsigned int i = 0; i < device->nr_vectors; i++)
		fds[i] = device->vectors[i].fd;
	ret = ret ?: set_irqs(device, VFIO_IRQ_SET_ACTION_TRIGGER, fds, count, err);
	if (!ret && device->irq_kind == IRQ_INTX)
		ret = open_eventfd(&device->eoi_fd, err)
			      ?: set_irqs(device, VFIO_IRQ_SET_ACTION_UNMASK, &device->eoi_fd, 1,
					  err);
	/* A message may have been lost meanwhile, and one too many does no harm. */
	for (unsigned int i = 0; i < old_count; i++)
		if (device->vectors[i].connected)
			eventfd_write(device->vectors[i].fd, 1);
	return ret;
}

void interrupts_close(struct vfio_device *device)
{
	while (device->nr_vectors)
		close(device->vectors[--device->nr_vectors].fd);
	close_fd(&device->eoi_fd);
}

static int change_kind(struct vfio_device *device, enum irq_kind kind, struct error *err)
{
	int ret = turn_off(device, err);

	for (unsigned int i = 0; !ret && i < device->nr_vectors; i++)
		ret = set_connected(device, i, false, err);
	interrupts_close(device);
	device->irq_kind = kind;
	return ret;
}

int interrupts_update(struct vfio_device *device, struct error *err)
{
	enum irq_kind kind = wanted_kind(device);
	int ret = kind != device->irq_kind ? change_kind(device, kind, err) : 0;
	unsigned int count = wanted_vectors(device);

	if (!ret && count > device->nr_vectors)
		ret = grow(device, count, err);
	for (unsigned int i = 0; !ret && i < device->nr_vectors; i++)
		ret = update_vector(device, i, err);
	return ret;
}
