// SPDX-License-Identifier: MIT
/*
 * count_blocks: sum QEMU's log of op, exec and nochain, which is too long for a script. Each
 * line of output has four hexadecimal numbers for one block: whether it is the guest's, its
 * address, where the last jump to another page before it came from, and the instructions that it
 * ran.
 */
#include <err.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define NR_BLOCKS (1 << 20)
#define FAR (1 << 12)
#define IN_GUEST (1 << 21) /* among QEMU's flags for a block */

static struct block {
	uint64_t translation, address, came_from, instructions;
	unsigned int length, in_guest;
} blocks[NR_BLOCKS];

static struct block *find(uint64_t translation, uint64_t address)
{
	for (size_t i = 0; i < NR_BLOCKS; i++) {
		struct block *block = &blocks[(translation / 64 + i) % NR_BLOCKS];

		if (!block->translation)
			*block = (struct block){ .translation = translation, .address = address };
		if (block->translation == translation && block->address == address)
			return block;
	}
	errx(1, "too many blocks");
}

int main(void)
{
	uint64_t previous = 0, far_jump = 0;
	unsigned int length = 0;
	char line[512], *at;

	while (fgets(line, sizeof(line), stdin)) {
		if (!strncmp(line, "OP:", 3)) {
			length = 0;
		} else if (!strncmp(line, " ---- ", 6)) {
			length++;
		} else if (!strncmp(line, "Trace", 5) && (at = strchr(line, ':'))) {
			uint64_t translation = strtoull(at + 1, &at, 16);
			uint64_t address = strtoull(strchr(at, '/') + 1, &at, 16);
			struct block *block = find(translation, address);

			if (address - previous + FAR > 2 * FAR)
				far_jump = previous;
			if (length) {
				block->length = length;
				block->came_from = far_jump;
				block->in_guest = !!(strtoul(at + 1, NULL, 16) & IN_GUEST);
			}
			block->instructions += block->length;
			previous = address;
			length = 0;
		}
	}
	for (const struct block *block = blocks; block < blocks + NR_BLOCKS; block++) {
		if (block->instructions)
			printf("%x %" PRIx64 " %" PRIx64 " %" PRIx64 "\n", block->in_guest,
			       block->address, block->came_from, block->instructions);
	}
	return 0;
}
