// SPDX-License-Identifier: MIT
/* unpack-kernel KERNEL DIR: fill DIR as "hvsan run --prepared-kernel" wants it. */
#include <stdio.h>

#include "monitor/symbols/kernel_image.h"

int main(int argc, char **argv)
{
	struct error err = { "usage: unpack-kernel KERNEL DIR" };

	if (argc == 3 && !kernel_image_unpack(argv[1], argv[2], &err))
		return 0;
	fprintf(stderr, "%s\n", err.text);
	return 1;
}
