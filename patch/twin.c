// SPDX-License-Identifier: MIT
#include "patch/twin.h"

#include <stdlib.h>

#include "util/macros.h"

/* How many places have an offset, in the twin or else as shipped, that is below @limit. */
static size_t count_below(const struct twin *twin, bool as_shipped, uint64_t limit)
{
	size_t low = 0, high = twin->nr_places;

	while (low < high) {
		size_t middle = low + (high - low) / 2;
		const struct twin_place *place = &twin->places[middle];

		if ((as_shipped ? place->shipped : place->offset) < limit)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

const struct twin_place *twin_place_at(const struct twin *twin, gva_t pc)
{
	uint64_t offset = pc - twin->address;
	size_t count;

	if (offset < TWIN_CODE_OFFSET || offset >= twin->size)
		return NULL;
	count = count_below(twin, false, offset - TWIN_CODE_OFFSET + 1);
	return count ? &twin->places[count - 1] : NULL;
}

gva_t twin_checked_insn(const struct twin *twin, const struct twin_place *place)
{
	while (place->kind != PLACE_COPY && place->kind != PLACE_EXIT)
		place++;
	return place->kind == PLACE_COPY ? place_address(twin, place) : place_shipped(twin, place);
}

gva_t twin_running_insn(const struct twin *twin, gva_t pc)
{
	for (size_t i = count_below(twin, true, pc - twin->base);
	     i < twin->nr_places && place_shipped(twin, &twin->places[i]) == pc; i++) {
		if (twin->places[i].kind == PLACE_CHECK || twin->places[i].kind == PLACE_COPY) {
			/* One that stays can be reached past its check, so it is known by itself.
			 */
			if (twin_checked_insn(twin, &twin->places[i]) != pc)
				return place_address(twin, &twin->places[i]);
		}
	}
	return pc;
}

void twin_hide_doors(const struct twin *twin, gva_t address, uint8_t *bytes, size_t len)
{
	for (const struct shipped_code *code = twin->shipped;
	     code < twin->shipped + twin->nr_shipped; code++) {
		gva_t start = max_u64(address, code->address);
		gva_t end = min_u64(address + len, code->address + code->size);

		if (start < end)
			memcpy(bytes + (start - address), code->bytes + (start - code->address),
			       end - start);
	}
}

uint64_t twin_host_bytes(const struct twin *twin)
{
	uint64_t bytes = sizeof(*twin) + twin->nr_places * sizeof(*twin->places);

	for (size_t i = 0; i < twin->nr_shipped; i++)
		bytes += sizeof(*twin->shipped) + twin->shipped[i].size;
	return bytes;
}

void twin_destroy(struct twin *twin)
{
	if (!twin)
		return;
	for (size_t i = 0; i < twin->nr_shipped; i++)
		free(twin->shipped[i].bytes);
	free(twin->shipped);
	free(twin->places);
	free(twin);
}
