// SPDX-License-Identifier: MIT
/* A program that asks for tagged memory in every way there is, and then has the kernel use it. */
#include <err.h>
#include <errno.h>
#include <stdio.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#define SIZE (1 << 20)
#define TAGGED (PROT_READ | PROT_WRITE | PROT_MTE)

int main(void)
{
	char *memory = mmap(NULL, SIZE, TAGGED, MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
	unsigned long pointer = (unsigned long)memory | 5UL << 56;

	if (getauxval(AT_HWCAP2) & HWCAP2_MTE)
		errx(1, "MTE is offered");
	if (memory == MAP_FAILED || !mprotect(memory, SIZE, TAGGED) || errno != EINVAL)
		errx(1, "mmap() does not ignore PROT_MTE, or mprotect() does not refuse it");
	prctl(PR_SET_TAGGED_ADDR_CTRL, PR_TAGGED_ADDR_ENABLE | PR_MTE_TCF_ASYNC, 0, 0, 0);
	/* The kernel copies the page on this write, and nobody checks the pointer's tag. */
	if (!fork()) {
		*(volatile char *)pointer = 1;
		puts("no tags for user space");
		return 0;
	}
	return wait(NULL) < 0;
}
