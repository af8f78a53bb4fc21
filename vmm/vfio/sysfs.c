// SPDX-License-Identifier: MIT
#include "vmm/vfio/sysfs.h"

#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "util/file.h"

#define DEVICES "%s/bus/pci/devices/"
#define HEX "0123456789abcdefABCDEF"

/* Take a number of 1 to @digits digits, and the character @end after it. */
static bool take_hex(const char **text, size_t digits, char end, unsigned int *number)
{
	size_t len = strspn(*text, HEX);

	if (!len || len > digits || (*text)[len] != end)
		return false;
	*number = strtoul(*text, NULL, 16);
	*text += len + 1;
	return true;
}

int pci_address_parse(const char *text, char address[PCI_ADDRESS_SIZE], struct error *err)
{
	bool has_domain = strchr(text, ':') != strrchr(text, ':');
	unsigned int domain = 0, bus, slot, function;

	if ((has_domain && !take_hex(&text, 8, ':', &domain)) || !take_hex(&text, 2, ':', &bus) ||
	    !take_hex(&text, 2, '.', &slot) || !take_hex(&text, 1, '\0', &function) ||
	    slot > 0x1f || function > 7)
		return fail(err, -EINVAL,
			    "give a PCI address as lspci -D shows it, such as 0000:03:00.0");
	snprintf(address, PCI_ADDRESS_SIZE, "%04x:%02x:%02x.%x", domain, (uint8_t)bus, slot,
		 function);
	return 0;
}

/* The name of what the device's @link leads to; empty if it has none. */
static const char *read_link(const char *sysfs, const char *address, const char *link,
			     char target[PATH_MAX])
{
	char path[PATH_MAX];
	ssize_t len = readlink(path_printf(path, DEVICES "%s/%s", sysfs, address, link), target,
			       PATH_MAX - 1);

	target[len < 0 ? 0 : len] = '\0';
	return path_name(target);
}

static void list_folder(const char *path, struct string_list *names)
{
	struct dirent **entries;
	int count = scandir(path, &entries, NULL, alphasort);

	for (int i = 0; i < count; i++) {
		if (entries[i]->d_name[0] != '.')
			string_list_add(names, entries[i]->d_name);
		free(entries[i]);
	}
	if (count >= 0)
		free(entries);
}

int vfio_check_iommu(const char *sysfs, struct error *err)
{
	struct string_list groups = { 0 };
	char path[PATH_MAX];
	bool found;

	list_folder(path_printf(path, "%s/kernel/iommu_groups", sysfs), &groups);
	found = groups.count;
	string_list_free(&groups);
	if (found)
		return 0;
	return fail(
		err, -ENODEV,
		"this host has no IOMMU; turn on VT-d or AMD-Vi in its firmware, and on Intel boot with intel_iommu=on");
}

int vfio_group_of(const char *sysfs, const char *address)
{
	char target[PATH_MAX];
	const char *name = read_link(sysfs, address, "iommu_group", target);

	return *name ? (int)strtol(name, NULL, 10) : -ENODEV;
}

/* Some devices have a variant of vfio-pci to themselves, such as mlx5_vfio_pci. */
static bool is_vfio(const char *driver)
{
	return ends_with(driver, "vfio-pci") || ends_with(driver, "vfio_pci");
}

/* The IOMMU cannot tell a group's devices apart, so the host must not use any of them for DMA. */
static void check_neighbours(const char *sysfs, const char *address, int group,
			     struct string_list *lacks)
{
	struct string_list members = { 0 };
	char path[PATH_MAX];

	list_folder(path_printf(path, "%s/kernel/iommu_groups/%d/devices", sysfs, group), &members);
	for (size_t i = 0; i < members.count; i++) {
		const char *other = members.items[i];
		const char *driver = read_link(sysfs, other, "driver", path);

		if (!*driver || is_vfio(driver) || !strcmp(driver, "pci-stub") ||
		    !strcmp(driver, "pcieport") || !strcmp(other, address))
			continue;
		string_list_printf(
			lacks,
			"%s shares IOMMU group %d with %s, which the host's %s drives; move the card to another slot, or give that up too: sudo driverctl --nosave set-override %s vfio-pci",
			address, group, other, driver, other);
	}
	string_list_free(&members);
}

void vfio_list_lacks(const char *sysfs, const char *nodes, const char *address,
		     struct string_list *lacks)
{
	int group = vfio_group_of(sysfs, address);
	char path[PATH_MAX], target[PATH_MAX];
	const char *driver = read_link(sysfs, address, "driver", target);
	struct error no_iommu;

	if (!is_folder(path_printf(path, DEVICES "%s", sysfs, address))) {
		string_list_printf(lacks, "this host has no PCI device %s; lspci -D lists them",
				   address);
		return;
	}
	if (!is_vfio(driver))
		string_list_printf(
			lacks,
			"%s is bound to %s, and not to vfio-pci; if the host can do without it: sudo driverctl --nosave set-override %s vfio-pci",
			address, *driver ? driver : "no driver", address);
	if (group < 0 && !vfio_check_iommu(sysfs, &no_iommu))
		string_list_printf(lacks, "no IOMMU covers %s; move the card to another slot",
				   address);
	if (group < 0)
		return;
	check_neighbours(sysfs, address, group, lacks);
	if (is_vfio(driver) && access(path_printf(path, "%s/%d", nodes, group), R_OK | W_OK))
		string_list_printf(lacks, "cannot use %s: %m; sudo chown $USER %s", path, path);
}
