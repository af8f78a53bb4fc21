// SPDX-License-Identifier: MIT
#include "launch/emulated/init/vfio.h"

#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "launch/emulated/init/support.h"
#include "launch/emulated/link.h"
#include "util/file.h"

#define DEVICE "/sys/bus/pci/devices/%s/"

static int put(const char *path, const char *value)
{
	return write_file(path, value, strlen(value));
}

static void give(const char *address)
{
	char path[PATH_MAX], group[PATH_MAX] = "";

	/* Only a driver that is built in can have taken it, so this mostly fails. */
	put(path_printf(path, DEVICE "driver/unbind", address), address);
	if (put(path_printf(path, DEVICE "driver_override", address), "vfio-pci") ||
	    put("/sys/bus/pci/drivers/vfio-pci/bind", address))
		die("cannot bind %s to vfio-pci", address);
	if (readlink(path_printf(path, DEVICE "iommu_group", address), group, PATH_MAX - 1) < 0 ||
	    chmod(path_printf(path, "/dev/vfio/%s", path_name(group)), 0666))
		die("cannot open up the IOMMU group of %s", address);
}

void give_devices_to_vfio(void)
{
	const struct rlimit unlimited = { RLIM_INFINITY, RLIM_INFINITY };
	struct string_list addresses = { 0 };

	read_list(LINK_VFIO, &addresses);
	for (size_t i = 0; i < addresses.count; i++)
		give(addresses.items[i]);
	if (addresses.count && setrlimit(RLIMIT_MEMLOCK, &unlimited))
		die("cannot lift the limit on locked memory");
	string_list_free(&addresses);
}
