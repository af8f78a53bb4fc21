// SPDX-License-Identifier: MIT
/* Tag one granule of a mapping with one STG, and print which granules have a tag then. */
#include <stdint.h>
#include <stdio.h>
#include <sys/mman.h>

#define GRANULE 16
#define TAG_SHIFT 56
#define SIZE 0x4000
#define CHOSEN 300
#define TAG UINT64_C(7)
#define TAGGED_MEMORY 0x20 /* PROT_MTE */

static uint64_t tag_at(uintptr_t address)
{
	asm volatile("ldg %0, [%0]" : "+r"(address) : : "memory");
	return address >> TAG_SHIFT;
}

int main(void)
{
	void *memory = mmap(NULL, SIZE, PROT_READ | PROT_WRITE | TAGGED_MEMORY,
			    MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
	uintptr_t start = (uintptr_t)memory;
	uintptr_t chosen = (start + (uintptr_t)CHOSEN * GRANULE) | TAG << TAG_SHIFT;

	if (memory == MAP_FAILED) {
		perror("no MTE");
		return 1;
	}
	asm volatile("stg %0, [%0]" : : "r"(chosen) : "memory");
	for (uintptr_t granule = 0; granule < SIZE / GRANULE; granule++)
		if (tag_at(start + granule * GRANULE))
			printf("granule %ju has tag %ju\n", (uintmax_t)granule,
			       (uintmax_t)tag_at(start + granule * GRANULE));
	return 0;
}
