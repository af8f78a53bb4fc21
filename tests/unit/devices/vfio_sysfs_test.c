// SPDX-License-Identifier: MIT
/* What keeps a host's device from the guest, on a made-up sysfs. */
#include <criterion/criterion.h>
#include <stdlib.h>
#include <unistd.h>

#include "util/file.h"
#include "vmm/vfio/sysfs.h"

#define CARD "0000:03:00.0"

static char root[] = "/tmp/hvsan-sysfs.XXXXXX";
static struct string_list lacks;

static void start(void)
{
	cr_assert_not_null(mkdtemp(root));
	cr_assert_eq(chdir(root), 0);
}

static void stop(void)
{
	string_list_free(&lacks);
	remove_tree(root);
}

/* @group and @driver may be NULL. */
static void add_device(const char *address, const char *group, const char *driver)
{
	char path[PATH_MAX], target[PATH_MAX];

	cr_assert_eq(make_folders(path_printf(path, "bus/pci/devices/%s", address), 0700), 0);
	if (driver)
		cr_assert_eq(symlink(path_printf(target, "../../drivers/%s", driver),
				     path_printf(path, "bus/pci/devices/%s/driver", address)),
			     0);
	if (!group)
		return;
	path_printf(path, "kernel/iommu_groups/%s/devices/%s", group, address);
	cr_assert_eq(make_folders(path, 0700), 0);
	cr_assert_eq(symlink(path_printf(target, "../../../../kernel/iommu_groups/%s", group),
			     path_printf(path, "bus/pci/devices/%s/iommu_group", address)),
		     0);
}

static void assert_lacks(size_t count, const char *last)
{
	vfio_list_lacks(root, root, CARD, &lacks);
	cr_assert_eq(lacks.count, count);
	if (count)
		cr_assert(strstr(lacks.items[count - 1], last), "%s", lacks.items[count - 1]);
	string_list_free(&lacks);
}

TestSuite(vfio_sysfs, .init = start, .fini = stop);

Test(vfio_sysfs, no_iommu)
{
	struct error err;

	add_device(CARD, NULL, "vfio-pci");
	cr_assert_lt(vfio_check_iommu(root, &err), 0);
	cr_assert(strstr(err.text, "intel_iommu=on"));
	add_device("0000:04:00.0", "1", NULL);
	cr_assert_eq(vfio_check_iommu(root, &err), 0);
	assert_lacks(1, "no IOMMU covers " CARD);
}

Test(vfio_sysfs, absent_or_the_hosts)
{
	assert_lacks(1, "no PCI device " CARD);
	add_device(CARD, "12", "e1000e");
	assert_lacks(1, "bound to e1000e, and not to vfio-pci");
}

Test(vfio_sysfs, only_a_neighbour_that_the_host_drives_is_in_the_way)
{
	add_device(CARD, "12", "mlx5_vfio_pci");
	add_device("0000:00:1c.0", "12", "pcieport");
	add_device("0000:03:00.1", "12", NULL);
	add_device("0000:03:00.2", "12", "vfio-pci");
	add_device("0000:04:00.0", "13", "nvme");
	assert_lacks(1, "chown");
	cr_assert_eq(write_file("12", "", 0), 0);
	assert_lacks(0, NULL);
	add_device("0000:03:00.3", "12", "snd_hda_intel");
	assert_lacks(1, "shares IOMMU group 12 with 0000:03:00.3, which the host's snd_hda_intel");
}

Test(vfio_sysfs, addresses)
{
	static const char *const good[][2] = {
		{ "3:0.0", CARD },
		{ "0000:AF:1f.7", "0000:af:1f.7" },
		{ "10000:01:00.0", "10000:01:00.0" },
	};
	static const char *const bad[] = { "",	      "03:00",	     "03:20.0",
					   "03:00.8", "103:00.0",    "3:0.0/x",
					   "-3:00.0", "0:0:03:00.0", "eth0" };
	char address[PCI_ADDRESS_SIZE];
	struct error err;

	for (size_t i = 0; i < ARRAY_SIZE(good); i++) {
		cr_assert_eq(pci_address_parse(good[i][0], address, &err), 0);
		cr_assert_str_eq(address, good[i][1]);
	}
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		cr_assert_lt(pci_address_parse(bad[i], address, &err), 0, "%s", bad[i]);
}
