// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Asks for its firmware as it loads, and logs what it gets. */
#include <linux/device.h>
#include <linux/firmware.h>
#include <linux/module.h>

MODULE_FIRMWARE("lab/plain.bin");
MODULE_FIRMWARE("lab/packed-*.bin");
MODULE_FIRMWARE("lab/absent.bin");

static int __init firmware_user_init(void)
{
	static const char *const names[] = { "lab/plain.bin", "lab/packed-2.bin",
					     "lab/unnamed.bin" };
	struct device *device = root_device_register(KBUILD_MODNAME);
	const struct firmware *firmware;
	size_t i;

	if (IS_ERR(device))
		return PTR_ERR(device);
	for (i = 0; i < ARRAY_SIZE(names); i++) {
		if (request_firmware_direct(&firmware, names[i], device))
			continue;
		pr_info("firmware %s holds %.*s\n", names[i], (int)firmware->size, firmware->data);
		release_firmware(firmware);
	}
	root_device_unregister(device);
	return 0;
}

module_init(firmware_user_init);
MODULE_DESCRIPTION("Asks for firmware");
MODULE_LICENSE("Dual MIT/GPL");
