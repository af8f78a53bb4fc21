// SPDX-License-Identifier: MIT
/* From --device to QEMU's arguments. */
#include "tests/unit/report/sample.h"
#include "launch/emulated/devices.h"

static const char catalog[] = "Controller/Bridge/Hub devices:\n"
			      "name \"pci-bridge\", bus PCI, desc \"A bridge\"\n"
			      "\nUSB devices:\n"
			      "name \"qemu-xhci\", bus PCI\n"
			      "name \"usb-ehci\", bus PCI\n"
			      "\nStorage devices:\n"
			      "name \"ich9-ahci\", bus PCI, alias \"ahci\"\n"
			      "name \"ide-hd\", bus IDE\n"
			      "name \"nvme\", bus PCI\n"
			      "name \"usb-storage\", bus usb-bus\n"
			      "\nNetwork devices:\n"
			      "name \"e1000e\", bus PCI\n"
			      "name \"virtio-net-pci\", bus PCI\n"
			      "\nInput devices:\n"
			      "name \"usb-kbd\", bus usb-bus\n";

static struct emulated_devices devices;
static struct text line;
static struct error err;

static void release(void)
{
	emulated_devices_free(&devices);
	text_free(&line);
}

static int wire(const char *words, bool net)
{
	struct string_list values = { 0 };
	int ret;

	release();
	string_list_split(&values, words, " ");
	ret = emulated_devices_wire(&devices, catalog, &values, net, &err);
	for (size_t i = 0; i < devices.arguments.count; i++)
		text_printf(&line, "%s ", devices.arguments.items[i]);
	string_list_free(&values);
	return ret;
}

TestSuite(emulated_devices, .fini = release);

Test(emulated_devices, disks)
{
	cr_assert_eq(wire("nvme,serial=x,file=/dev/null ahci,file=/dev/zero", false), 0);
	assert_has(line.data, "id=drive0,format=raw,read-only=off,file.filename=/dev/null ");
	assert_has(line.data, "drive=drive0,serial=hvsan,serial=x ");
	assert_has(line.data, "-device ich9-ahci,id=dev1,addr=0x11");
	assert_has(line.data, "-device ide-hd,drive=drive1,bus=dev1.0 ");
	cr_assert_str_eq(devices.addresses.items[1], "0000:00:11.0");
}

Test(emulated_devices, cards_pair_up_unless_there_is_a_network)
{
	cr_assert_eq(wire("e1000e e1000e virtio-net-pci", false), 0);
	cr_assert_eq(devices.addresses.count, 4);
	assert_has(line.data, "id=cable1,hubid=0 ");
	assert_has(line.data, "id=cable3,hubid=1 -device virtio-net-pci,id=dev3");
	assert_has(line.data, "iommu_platform=on");

	cr_assert_eq(wire("e1000e", true), 0);
	cr_assert_eq(devices.addresses.count, 1);
	assert_has(line.data, "user,id=cable0,net=10.0.3.0/24 ");
}

Test(emulated_devices, usb_models_plug_into_the_latest_controller)
{
	cr_assert_eq(wire("usb-kbd usb-storage,file=/dev/null usb-ehci usb-kbd", false), 0);
	cr_assert_eq(devices.addresses.count, 2);
	assert_has(line.data, "qemu-xhci,id=dev0");
	assert_has(line.data, "usb-storage,id=dev2,bus=dev0.0");
	assert_has(line.data, "usb-kbd,id=dev4,bus=dev3.0");
}

Test(emulated_devices, what_cannot_be_is_named)
{
	static const char *const cases[][2] = {
		{ "e1000", "--device e1000: QEMU has no model" },
		{ ",", "no model" },
		{ "pci-bridge", "a bridge" },
		{ "ide-hd", "neither a PCI nor a USB" },
		{ "nvme", "nvme,file=IMAGE" },
		{ "nvme,file=/nonexistent", "cannot use /nonexistent" },
		{ "nvme,file=/", "folder" },
		{ "e1000e,file=/dev/null", "no disk" },
		{ "e1000e,addr=3", "sets addr=" },
		{ "e1000e,fast", "NAME=VALUE" },
		{ "ahci ahci ahci ahci ahci ahci ahci e1000e", "at most 8" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		cr_assert_lt(wire(cases[i][0], false), 0, "%s", cases[i][0]);
		assert_has(err.text, cases[i][1]);
	}
}
