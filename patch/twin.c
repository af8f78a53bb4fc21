// SPDX-License-Identifier: MIT
#include "patch/twin.h"

#include <stdlib.h>

#include "util/macros.h"
#include "util/search.h"

/* How many places have an offset, in the twin or else as shipped, that is below @limit. */
static size_t count_below(const struct twin *twin, bool as_shipped, uint64_t limit)
{
	const struct twin_place *places = twin->places;

	return COUNT_LEADING(i, as_shipped ? twin->nr_usual_places : twin->nr_places,
			     (as_shipped ? places[i].shipped : places[i].offset) < limit);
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

/* The first place that stands for the instruction at @pc, other than an exit to it; or NULL. */
static const struct twin_place *first_place_for(const struct twin *twin, gva_t pc)
{
	for (size_t i = count_below(twin, true, pc - twin->base);
	     i < twin->nr_usual_places && place_shipped(twin, &twin->places[i]) == pc; i++) {
		if (twin->places[i].kind == PLACE_CHECK || twin->places[i].kind == PLACE_COPY)
			return &twin->places[i];
	}
	return NULL;
}

gva_t twin_moved_insn(const struct twin *twin, gva_t pc)
{
	const struct twin_place *place = first_place_for(twin, pc);

	return place ? twin_checked_insn(twin, place) : pc;
}

/* One that stays can be reached past its probes, so it is known by itself. */
gva_t twin_running_insn(const struct twin *twin, gva_t pc)
{
	return twin_moved_insn(twin, pc) == pc ? pc
					       : place_address(twin, first_place_for(twin, pc));
}

bool twin_has_bit_operation(const struct twin *twin, gva_t pc)
{
	const struct twin_place *place = first_place_for(twin, pc);

	return place && place->bit_operation;
}

/* The first piece of the shipped code that ends after @address; or the end of them. */
static const struct shipped_code *shipped_from(const struct twin *twin, gva_t address)
{
	const struct shipped_code *code = twin->shipped;

	return code + COUNT_LEADING(i, twin->nr_shipped, code[i].address + code[i].size <= address);
}

const struct shipped_code *twin_function_at(const struct twin *twin, gva_t address)
{
	const struct shipped_code *code = shipped_from(twin, address);

	if (code == twin->shipped + twin->nr_shipped || code->address > address || !code->opened)
		return NULL;
	return code;
}

void twin_forget_function(struct twin *twin, const struct shipped_code *function)
{
	size_t index = function - twin->shipped;

	for (size_t i = 0; i < twin->nr_interiors; i++) {
		if (twin->base + twin->interiors[i].start - function->address < function->size)
			twin->interiors[i].size = 0;
	}
	free(function->bytes);
	free(function->opened);
	twin->nr_shipped--;
	memmove(&twin->shipped[index], function + 1,
		(twin->nr_shipped - index) * sizeof(*function));
}

bool twin_has_in_interior(const struct twin *twin, gva_t address)
{
	for (size_t i = 0; i < twin->nr_interiors; i++) {
		if (address - twin->base - twin->interiors[i].start < twin->interiors[i].size)
			return true;
	}
	return false;
}

void twin_hide_doors(const struct twin *twin, gva_t address, uint8_t *bytes, size_t len)
{
	for (const struct shipped_code *code = shipped_from(twin, address);
	     code < twin->shipped + twin->nr_shipped && code->address < address + len; code++) {
		gva_t start = max_u64(address, code->address);
		gva_t end = min_u64(address + len, code->address + code->size);

		if (start < end)
			memcpy(bytes + (start - address), code->bytes + (start - code->address),
			       end - start);
	}
}

uint64_t twin_host_bytes(const struct twin *twin)
{
	uint64_t bytes = sizeof(*twin) + twin->nr_places * sizeof(*twin->places) +
			 twin->nr_interiors * sizeof(*twin->interiors) +
			 (twin->map ? map_bytes(twin->map) : 0);

	for (size_t i = 0; i < twin->nr_shipped; i++)
		bytes += sizeof(*twin->shipped) + twin->shipped[i].size * (1ULL + twin->of_kernel);
	return bytes;
}

void twin_destroy(struct twin *twin)
{
	if (!twin)
		return;
	for (size_t i = 0; i < twin->nr_shipped; i++) {
		free(twin->shipped[i].bytes);
		free(twin->shipped[i].opened);
	}
	free(twin->shipped);
	free(twin->own_places);
	free(twin->interiors);
	free(twin->map);
	free(twin->tally_pages);
	free(twin);
}
