// SPDX-License-Identifier: MIT
/* Load a pair of registers from where the guest has neither RAM nor a device. */
#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>

#define NOWHERE 0x0a000000

int main(void)
{
	int fd = open("/dev/mem", O_RDONLY | O_SYNC);
	const void *page = mmap(NULL, 4096, PROT_READ, MAP_SHARED, fd, NOWHERE);

	if (page == MAP_FAILED) {
		perror("/dev/mem");
		return 1;
	}
	asm volatile("ldp x0, x1, [%0]" : : "r"(page) : "x0", "x1");
	return 0;
}
