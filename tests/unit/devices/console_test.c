// SPDX-License-Identifier: MIT
/* The console's features, and what it makes of the driver's control messages. */
#include <criterion/criterion.h>
#include <linux/virtio_config.h>
#include <linux/virtio_pci.h>
#include <string.h>

#include "tests/unit/devices/rig.h"
#include "vmm/devices/virtio/console.h"

#define WINDOW 0xc0000000
#define BAR (WINDOW + PCI_BAR_SIZE)
#define NOTIFY (BAR + 0x400)
#define CONTROL_FROM_GUEST 3

static struct bus bus;
static struct pci_bus pci;
static struct virtio_console console;

static void put(uint64_t address, unsigned int size, uint64_t value)
{
	bus_access(&bus, address, &value, size, true);
}

static void ignore_change(struct virtio_console *changed)
{
}

/* The queue to the guest stays off, so the device's answers pile up in its ports. */
static void start(void)
{
	const struct pci_layout layout = { 0xe0000000, WINDOW, MIB, 16, 8 };
	struct error err;

	rig_start();
	console.on_change = ignore_change;
	cr_assert_eq(pci_bus_attach(&pci, &rig.host, &layout, &bus, &err), 0);
	cr_assert_eq(console_plug(&console, &pci, &err), 0);
	put(BAR + VIRTIO_PCI_COMMON_Q_SELECT, 2, CONTROL_FROM_GUEST);
	put(BAR + VIRTIO_PCI_COMMON_Q_DESCLO, 4, RIG_DESC);
	put(BAR + VIRTIO_PCI_COMMON_Q_AVAILLO, 4, RIG_AVAIL);
	put(BAR + VIRTIO_PCI_COMMON_Q_USEDLO, 4, RIG_USED);
	put(BAR + VIRTIO_PCI_COMMON_Q_ENABLE, 2, 1);
	put(BAR + VIRTIO_PCI_COMMON_STATUS, 1, VIRTIO_CONFIG_S_DRIVER_OK);
}

static void tell(uint32_t id, uint16_t event, uint16_t value)
{
	const struct virtio_console_control message = { id, event, value };
	const struct vring_desc desc = { RIG_DATA, sizeof(message), 0, 0 };

	memcpy(rig.memory + RIG_DATA, &message, sizeof(message));
	rig_offer(&desc, 1);
	put(NOTIFY + 4 * CONTROL_FROM_GUEST, 2, CONTROL_FROM_GUEST);
	cr_assert_eq(rig.vring.used->idx, rig.vring.avail->idx);
}

static bool accepts(uint32_t features)
{
	put(BAR + VIRTIO_PCI_COMMON_STATUS, 1, 0);
	put(BAR + VIRTIO_PCI_COMMON_GF, 4, features);
	put(BAR + VIRTIO_PCI_COMMON_GFSELECT, 4, 1);
	put(BAR + VIRTIO_PCI_COMMON_GF, 4, BIT(VIRTIO_F_VERSION_1 - 32));
	put(BAR + VIRTIO_PCI_COMMON_STATUS, 1, VIRTIO_CONFIG_S_FEATURES_OK);
	return console.device.status & VIRTIO_CONFIG_S_FEATURES_OK;
}

TestSuite(virtio_console, .init = start, .fini = rig_stop);

Test(virtio_console, a_driver_with_only_one_port_is_turned_away)
{
	cr_assert_not(accepts(0));
	cr_assert(accepts(BIT(VIRTIO_CONSOLE_F_MULTIPORT)));
}

Test(virtio_console, a_port_is_added_once)
{
	tell(VIRTIO_CONSOLE_BAD_ID, VIRTIO_CONSOLE_DEVICE_READY, 1);
	cr_assert(console.ports[0].unsent_events);
	console.ports[0].unsent_events = 0;
	tell(VIRTIO_CONSOLE_BAD_ID, VIRTIO_CONSOLE_DEVICE_READY, 1);
	cr_assert_not(console.ports[0].unsent_events);
}

Test(virtio_console, a_failure_is_not_taken_for_readiness)
{
	tell(VIRTIO_CONSOLE_BAD_ID, VIRTIO_CONSOLE_DEVICE_READY, 0);
	tell(0, VIRTIO_CONSOLE_PORT_READY, 0);
	cr_assert_not(console.ports[0].unsent_events);
	tell(0, VIRTIO_CONSOLE_PORT_READY, 1);
	cr_assert(console.ports[0].unsent_events);
}

Test(virtio_console, a_port_that_does_not_exist_stands_for_no_other)
{
	tell(CONSOLE_PORTS, VIRTIO_CONSOLE_PORT_OPEN, 1);
	cr_assert_not(console.ports[0].guest_open);
	tell(0, VIRTIO_CONSOLE_PORT_OPEN, 1);
	cr_assert(console.ports[0].guest_open);
}
