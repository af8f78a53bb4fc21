// SPDX-License-Identifier: MIT
#include "launch/emulated/devices.h"

#include <errno.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "launch/emulated/catalog.h"
#include "launch/emulated/model.h"
#include "launch/emulated/qemu.h"
#include "launch/host/process.h"
#include "launch/user/messages.h"
#include "vmm/vfio/vfio.h"

/* Beyond the emulated host's own devices. On the root bus, each has an IOMMU group to itself. */
#define FIRST_SLOT 0x10
/* The first card's network is 10.0.3.0/24, since --net's own card has 10.0.2.0/24. */
#define FIRST_SUBNET 3
#define USB_CONTROLLER "qemu-xhci,p2=8,p3=8"

/* One --device. */
struct request {
	struct device_model model;
	struct text options; /* for QEMU, each behind a comma */
	char image[PATH_MAX];
};

struct wiring {
	struct emulated_devices *devices;
	const char *catalog;
	bool net;
	unsigned int nr_devices, nr_cards; /* device N has the id devN */
	int usb_controller;		   /* the latest; negative for none */
	char last_card[MODEL_NAME_SIZE];
};

static int take_option(struct request *request, const char *option, struct error *err)
{
	static const char *const ours[] = { "addr=",  "bus=",	 "id=",
					    "drive=", "netdev=", "multifunction=" };

	for (size_t i = 0; i < ARRAY_SIZE(ours); i++)
		if (starts_with(option, ours[i]))
			return fail(err, -EINVAL, "hvsan sets %s itself; leave it out", ours[i]);
	if (starts_with(option, "file="))
		path_printf(request->image, "%s", option + strlen("file="));
	else if (strchr(option, '='))
		text_printf(&request->options, ",%s", option);
	else
		return fail(err, -EINVAL, "give the option %s as NAME=VALUE", option);
	return 0;
}

static int check_image(const struct request *request, struct error *err)
{
	const struct device_model *model = &request->model;

	if (!request->image[0] && model->role == MODEL_DISK)
		return fail(err, -EINVAL, "it needs a disk: %s,file=IMAGE", model->name);
	if (!request->image[0])
		return 0;
	if (model->role != MODEL_DISK && model->role != MODEL_DISK_CONTROLLER)
		return fail(err, -EINVAL, "it is no disk, and takes no file=");
	if (access(request->image, R_OK))
		return fail(err, -errno,
			    "cannot use %s: %m; an empty image is made with: truncate -s 1G FILE",
			    request->image);
	return is_folder(request->image) ? fail(err, -EISDIR, "%s is a folder", request->image) : 0;
}

static int parse(struct request *request, const char *catalog, const char *value, struct error *err)
{
	struct string_list words = { 0 };
	int ret;

	string_list_split(&words, value, ",");
	ret = catalog_find(catalog, words.count ? words.items[0] : "", &request->model, err);
	for (size_t i = 1; !ret && i < words.count; i++)
		ret = take_option(request, words.items[i], err);
	string_list_free(&words);
	return ret ?: check_image(request, err);
}

static void add_drive(struct string_list *arguments, unsigned int id, const char *image)
{
	bool read_only = access(image, W_OK);

	if (read_only)
		say("%s is not writable, so the guest gets it read-only", image);
	string_list_add(arguments, "-drive");
	string_list_printf(arguments, "if=none,id=drive%u,format=raw,read-only=%s,file.filename=%s",
			   id, read_only ? "on" : "off", image);
}

static void add_cable(struct wiring *wiring, unsigned int id)
{
	struct string_list *arguments = &wiring->devices->arguments;
	unsigned int card = wiring->nr_cards++;

	string_list_add(arguments, "-netdev");
	if (wiring->net)
		string_list_printf(arguments, "user,id=cable%u,net=10.0.%u.0/24", id,
				   FIRST_SUBNET + card);
	else
		string_list_printf(arguments, "hubport,id=cable%u,hubid=%u", id, card / 2);
}

static int take_slot(struct emulated_devices *devices, struct text *device, struct error *err)
{
	size_t slot = FIRST_SLOT + devices->addresses.count;

	if (devices->addresses.count == VFIO_MAX_DEVICES)
		return fail(
			err, -E2BIG,
			"a guest takes at most %d PCI devices, with USB controllers and second cards",
			VFIO_MAX_DEVICES);
	string_list_printf(&devices->addresses, "0000:00:%02zx.0", slot);
	/* The emulated host's firmware would run an option ROM. */
	text_printf(device, ",addr=%#zx,romfile=", slot);
	return 0;
}

static int plug(struct wiring *wiring, const struct request *request, struct error *err)
{
	struct string_list *arguments = &wiring->devices->arguments;
	const struct device_model *model = &request->model;
	unsigned int id = wiring->nr_devices++;
	struct text device = { 0 };
	int ret = 0;

	text_printf(&device, "%s,id=dev%u", model->name, id);
	if (model->is_usb)
		text_printf(&device, ",bus=dev%d.0", wiring->usb_controller);
	else
		ret = take_slot(wiring->devices, &device, err);
	if (request->image[0])
		add_drive(arguments, id, request->image);
	if (model->role == MODEL_DISK) {
		text_printf(&device, ",drive=drive%u", id);
	} else if (model->role == MODEL_USB_CONTROLLER) {
		wiring->usb_controller = (int)id;
	} else if (model->role == MODEL_NETWORK_CARD) {
		add_cable(wiring, id);
		text_printf(&device, ",netdev=cable%u", id);
		memcpy(wiring->last_card, model->name, MODEL_NAME_SIZE);
	}
	string_list_add(arguments, "-device");
	string_list_printf(arguments, "%s%s%s", text_str(&device), model->options,
			   text_str(&request->options));
	if (model->role == MODEL_DISK_CONTROLLER && request->image[0]) {
		string_list_add(arguments, "-device");
		if (model->disk_bus)
			string_list_printf(arguments, "%s,drive=drive%u,bus=%s", model->disk, id,
					   model->disk_bus);
		else
			string_list_printf(arguments, "%s,drive=drive%u,bus=dev%u.0", model->disk,
					   id, id);
	}
	arguments->failed |= device.failed || request->options.failed;
	text_free(&device);
	return ret;
}

static int add_usb_controller(struct wiring *wiring, struct error *err)
{
	struct request request = { 0 };
	int ret = parse(&request, wiring->catalog, USB_CONTROLLER, err)
			  ?: plug(wiring, &request, err);

	text_free(&request.options);
	return ret;
}

static int add(struct wiring *wiring, const char *value, struct error *err)
{
	struct request request = { 0 };
	int ret = parse(&request, wiring->catalog, value, err);

	if (!ret && request.model.is_usb && wiring->usb_controller < 0)
		ret = add_usb_controller(wiring, err);
	ret = ret ?: plug(wiring, &request, err);
	text_free(&request.options);
	return ret ? fail(err, ret, "--device %s: %s", value, err->text) : 0;
}

int emulated_devices_wire(struct emulated_devices *devices, const char *catalog,
			  const struct string_list *values, bool net, struct error *err)
{
	struct wiring wiring = { devices, catalog, net, .usb_controller = -1 };
	int ret = 0;

	for (size_t i = 0; !ret && i < values->count; i++)
		ret = add(&wiring, values->items[i], err);
	/* A card that is left over gets a twin at the other end of its cable. */
	if (!ret && !net && wiring.nr_cards % 2)
		ret = add(&wiring, wiring.last_card, err);
	if (!ret && (devices->arguments.failed || devices->addresses.failed))
		ret = fail(err, -ENOMEM, "out of memory");
	return ret;
}

/* QEMU's last word, without the name that it puts before each. */
static const char *complaint_in(struct string_list *lines, const struct text *log)
{
	const char *last;

	string_list_split(lines, text_str(log), "\r\n");
	last = lines->count ? lines->items[lines->count - 1] : "it gives no reason";
	return strstr(last, ": -") ? strstr(last, ": -") + strlen(": ") : last;
}

/* Only QEMU knows each model's options. Have it build the machine, and quit before that runs. */
static int rehearse(const struct emulated_devices *devices, const char *qemu,
		    const struct host_model *host, struct error *err)
{
	struct process_spec spec = { .input_fd = memfd_create("monitor", MFD_CLOEXEC) };
	struct string_list argv = { 0 }, lines = { 0 };
	static const char quit[] = "quit\n";
	struct text log = { 0 };
	int ret;

	string_list_add(&argv, qemu);
	string_list_split(&argv, QEMU_BARE " -S -monitor stdio", " ");
	string_list_split(&argv, host->with_iommu.machine, " ");
	string_list_extend(&argv, string_list_items(&devices->arguments));
	spec.argv = string_list_items(&argv);
	if (spec.input_fd < 0 || pwrite(spec.input_fd, quit, strlen(quit), 0) < 0)
		ret = fail_errno(err, "cannot make a file in memory");
	else
		ret = process_run(&spec, &log, err);
	if (ret > 0)
		ret = fail(err, -EINVAL, "QEMU refuses --device: %s", complaint_in(&lines, &log));
	close_fd(&spec.input_fd);
	string_list_free(&argv);
	string_list_free(&lines);
	text_free(&log);
	return ret;
}

int emulated_devices_choose(struct emulated_devices *devices, const struct target *target,
			    const struct string_list *values, bool net, struct error *err)
{
	const struct host_model *host = host_model(target);
	struct text catalog = { 0 };
	char qemu[PATH_MAX];
	int ret;

	if (!values->count)
		return 0;
	if (!host->with_iommu.machine)
		return fail(err, -ENOTSUP, "--device %s: an %s guest cannot have it; use x86_64",
			    values->items[0], target->name);
	ret = qemu_find(target, qemu, err) ?: catalog_read(&catalog, qemu, err);
	if (!ret)
		ret = emulated_devices_wire(devices, text_str(&catalog), values, net, err);
	text_free(&catalog);
	return ret ?: rehearse(devices, qemu, host, err);
}

void emulated_devices_free(struct emulated_devices *devices)
{
	string_list_free(&devices->arguments);
	string_list_free(&devices->addresses);
}
