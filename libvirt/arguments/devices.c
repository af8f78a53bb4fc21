// SPDX-License-Identifier: MIT
#include "libvirt/arguments/devices.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>

#include "libvirt/arguments/props.h"

/* hvsan has one flat PCI bus, and chooses the slots itself. */
#define PLACE "driver id bus addr multifunction bootindex "
#define VIRTIO PLACE "disable-legacy disable-modern=off "
#define FDSET_PREFIX "/dev/fdset/"

/* libvirt stacks a format node on a node for the file. */
static int add_disk(struct domain *domain, json_object *device, struct error *err)
{
	json_object *top = domain_backend(domain, "blockdev", props_get(device, "drive")),
		    *file = top;
	const char *const allowed =
		"driver node-name file filename read-only auto-read-only discard detect-zeroes cache aio";
	const char *path, *driver;
	int ret;

	if (!strcmp(props_get(top, "driver"), "raw"))
		file = domain_backend(domain, "blockdev", props_get(top, "file"));
	driver = props_get(file, "driver");
	path = props_get(file, "filename");
	if (!is_listed("file host_device", driver))
		return fail(
			err, -ENOTSUP,
			"its disk is %s, and only raw files and block devices are supported; convert it with qemu-img convert -O raw",
			*driver ? driver : "missing");
	ret = props_allow(top, "its disk", allowed, err)
		      ?: props_allow(file, "its disk", allowed, err);
	string_list_add(&domain->run.disks, path);
	if (props_is_on(top, "read-only"))
		string_list_add(&domain->managed.read_only, path);
	return ret;
}

static int add_network(struct domain *domain, json_object *device, struct error *err)
{
	json_object *netdev = domain_backend(domain, "netdev", props_get(device, "netdev"));

	if (strcmp(props_get(netdev, "type"), "user") != 0)
		return fail(err, -ENOTSUP, "its network is of type %s; use <interface type='user'>",
			    props_get(netdev, "type"));
	if (domain->run.net)
		return fail(err, -ENOTSUP, "only one network interface is supported");
	domain->run.net = true;
	if (*props_get(device, "mac"))
		domain->managed.mac = props_get(device, "mac");
	return props_allow(netdev, "its network", "type id", err);
}

static int add_rng(struct domain *domain, json_object *device, struct error *err)
{
	const char *type =
		props_get(domain_backend(domain, "object", props_get(device, "rng")), "qom-type");

	if (!is_listed("rng-random rng-builtin", type))
		return fail(err, -ENOTSUP, "its back end %s is not supported; use model='builtin'",
			    type);
	if (domain->managed.rng)
		return fail(err, -ENOTSUP, "only one random number generator is supported");
	domain->managed.rng = true;
	return 0;
}

/* libvirt has bound the device to vfio-pci by now, if it manages that. */
static int add_host_device(struct domain *domain, json_object *device, struct error *err)
{
	if (!*props_get(device, "host"))
		return fail(err, -ENOTSUP, "it has no PCI address; use <hostdev type='pci'>");
	string_list_add(&domain->run.vfio, props_get(device, "host"));
	return 0;
}

/* libvirt usually opens the file itself, and passes it in a numbered set. */
static int open_log(const struct domain *domain, const char *path, bool append, int *fd,
		    struct error *err)
{
	int passed;

	if (!starts_with(path, FDSET_PREFIX))
		*fd = open(path, O_WRONLY | O_CREAT | O_CLOEXEC | (append ? O_APPEND : O_TRUNC),
			   0666);
	else if (props_get_number(domain_backend(domain, "add-fd", path + strlen(FDSET_PREFIX)),
				  "fd", &passed))
		*fd = fcntl(passed, F_DUPFD_CLOEXEC, 0);
	else
		errno = ENOENT;
	return *fd < 0 ? fail_errno(err, "cannot write %s", path) : 0;
}

static int add_serial(struct domain *domain, json_object *device, struct error *err)
{
	json_object *chardev = domain_backend(domain, "chardev", props_get(device, "chardev"));
	const char *backend = props_get(chardev, "backend"), *log = props_get(chardev, "logfile");
	const char *port = props_get(device, "index");
	int ret;

	if (domain->serial.id || (*port && strcmp(port, "0") != 0))
		return fail(err, -ENOTSUP, "only one serial port is supported, as port 0");
	if (!is_listed("pty file null", backend))
		return fail(err, -ENOTSUP, "its type %s is not supported; use pty or file",
			    backend);
	domain->serial.id = props_get(chardev, "id");
	domain->serial.pty = !strcmp(backend, "pty");
	ret = props_allow(chardev, "it", "backend id path append logfile logappend", err);
	if (!ret && !strcmp(backend, "file"))
		ret = open_log(domain, props_get(chardev, "path"), props_is_on(chardev, "append"),
			       &domain->serial.file_fd, err);
	if (!ret && *log)
		ret = open_log(domain, log, props_is_on(chardev, "logappend"),
			       &domain->serial.log_fd, err);
	return ret;
}

/* For the devices that libvirt adds unless a domain opts out. Whatever would use one is refused. */
static int leave_out(struct domain *domain, json_object *device, struct error *err)
{
	string_list_printf(&domain->notices, "%s (%s) is left out: the guest does not see it",
			   props_get(device, "driver"), props_get(device, "id"));
	return 0;
}

static const struct device_type {
	const char *name;
	const char *allowed; /* NULL: any property */
	int (*add)(struct domain *domain, json_object *device, struct error *err);
} device_types[] = {
	{ "virtio-blk-pci", VIRTIO "drive scsi=off write-cache=on", add_disk },
	{ "virtio-net-pci", VIRTIO "netdev mac", add_network },
	{ "virtio-rng-pci", VIRTIO "rng", add_rng },
	{ "vfio-pci", PLACE "host rombar=0", add_host_device },
	{ "isa-serial", "driver id chardev index", add_serial },
	/* hvsan tells libvirt of a panic with or without this device. */
	{ "pvpanic", "driver id ioport", NULL },
	{ "pci-bridge", NULL, NULL },
	{ "pcie-root-port", NULL, NULL },
	{ "pcie-pci-bridge", NULL, NULL },
	{ "virtio-balloon-pci", NULL, leave_out },
	{ "virtio-serial-pci", NULL, leave_out },
	{ "piix3-usb-uhci", NULL, leave_out },
	{ "ich9-usb-ehci1", NULL, leave_out },
	{ "ich9-usb-uhci1", NULL, leave_out },
	{ "ich9-usb-uhci2", NULL, leave_out },
	{ "ich9-usb-uhci3", NULL, leave_out },
	{ "ich9-ahci", NULL, leave_out },
	{ "qemu-xhci", NULL, leave_out },
};

const char *device_type_name(size_t index)
{
	return index < ARRAY_SIZE(device_types) ? device_types[index].name : NULL;
}

static int add_device(struct domain *domain, json_object *device, struct error *err)
{
	for (size_t i = 0; i < ARRAY_SIZE(device_types); i++) {
		const struct device_type *type = &device_types[i];
		int ret;

		if (strcmp(type->name, props_get(device, "driver")) != 0)
			continue;
		ret = type->allowed ? props_allow(device, "it", type->allowed, err) : 0;
		return ret || !type->add ? ret : type->add(domain, device, err);
	}
	return fail(
		err, -ENOTSUP,
		"it is not supported; remove it from the domain. hvsan has virtio disks, networking and rng, a serial port, and PCI host devices");
}

int domain_add_device(struct domain *domain, json_object *device, struct error *err)
{
	const char *id = props_get(device, "id");
	int ret = add_device(domain, device, err);

	if (ret)
		return fail(err, ret, "device %s%s%s%s: %s", props_get(device, "driver"),
			    *id ? " (" : "", id, *id ? ")" : "", err->text);
	if (*id)
		string_list_add(&domain->devices, id);
	return 0;
}
