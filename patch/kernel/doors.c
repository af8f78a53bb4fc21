// SPDX-License-Identifier: MIT
#include "patch/kernel/doors.h"

#include "arch/patch.h"

/* Only the doors' own bytes are written, since the kernel may have changed others meanwhile. */
static int write_where_doors_are(const struct patch_memory *memory,
				 const struct shipped_code *function, const uint8_t *bytes)
{
	int ret = 0;

	for (uint32_t at = 0, end; !ret && at < function->size; at = end + 1) {
		end = at;
		while (end < function->size && function->opened[end] != function->bytes[end])
			end++;
		if (end > at)
			ret = memory->write(memory->context, function->address + at, bytes + at,
					    end - at);
	}
	return ret;
}

int doors_put_in(const struct patch_memory *memory, const struct shipped_code *function)
{
	uint8_t now[GUEST_PAGE_SIZE];

	if (function->size <= sizeof(now) &&
	    !memory->read(memory->context, function->address, now, function->size) &&
	    !memcmp(now, function->bytes, function->size))
		return memory->write(memory->context, function->address, function->opened,
				     function->size);
	return write_where_doors_are(memory, function, function->opened);
}

int doors_take_out(const struct patch_memory *memory, const struct shipped_code *function)
{
	return write_where_doors_are(memory, function, function->bytes);
}

/* An island may lie inside a shipped instruction. It is a jump to the start of a place. */
gva_t doors_way_on(const struct twin *twin, const struct shipped_code *function, gva_t pc)
{
	uint64_t at = pc - function->address;
	const struct twin_place *place;
	int32_t distance;
	gva_t target;

	if (at + JUMP_SIZE > function->size || JUMP_SIZE == SHORT_JUMP_SIZE ||
	    !memcmp(function->opened + at, function->bytes + at, JUMP_SIZE))
		return pc;
	memcpy(&distance, function->opened + at + JUMP_SIZE - sizeof(distance), sizeof(distance));
	target = pc + JUMP_SIZE + (gva_t)(int64_t)distance;
	place = twin_place_at(twin, target);
	return place && place_address(twin, place) == target ? place_shipped(twin, place) : pc;
}
