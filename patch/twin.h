/* SPDX-License-Identifier: MIT */
/*
 * A twin is the memory that holds a module's probes and the instructions that have moved. Its first
 * page is the tripwire, which is always closed, and which a check touches when it fails.
 *
 * Nobody is to see a twin's addresses. This is what leads from them to the shipped code, and back.
 */
#ifndef HVSAN_PATCH_TWIN_H
#define HVSAN_PATCH_TWIN_H

#include "arch/code_writer.h"
#include "patch/block_map.h"

#define TWIN_CODE_OFFSET GUEST_PAGE_SIZE

struct twin {
	gva_t address;
	uint64_t size;
	bool of_kernel;
	gva_t base;			 /* what the places' shipped offsets count from */
	const struct twin_place *places; /* in the order of their offsets */
	struct twin_place *own_places;	 /* the same, unless those are a stored plan's */
	size_t nr_places;
	size_t nr_usual_places; /* those before the careful copy, which are in shipped order too */
	struct shipped_code {
		gva_t address;
		uint32_t size;
		uint8_t *bytes;	 /* as they were before the doors */
		uint8_t *opened; /* with the doors; NULL unless those can be taken out again */
	} * shipped;		 /* by address */
	size_t nr_shipped;
	/* Of each patched function, all but its way in: the shipped code there may never run. */
	struct hvsan_range *interiors; /* from @base */
	size_t nr_interiors;

	struct block_map *map; /* with nothing reached yet; may be NULL */
	gpa_t *tally_pages;    /* for its owner to fill in */
};

/* The place that @pc lies in, or NULL if it is not in the twin's code. */
const struct twin_place *twin_place_at(const struct twin *twin, gva_t pc);

static inline gva_t place_address(const struct twin *twin, const struct twin_place *place)
{
	return twin->address + TWIN_CODE_OFFSET + place->offset;
}

static inline gva_t place_shipped(const struct twin *twin, const struct twin_place *place)
{
	return twin->base + place->shipped;
}

/* Where the instruction runs that @place is a check of. */
gva_t twin_checked_insn(const struct twin *twin, const struct twin_place *place);
/* Where the instruction that was shipped at @pc runs now. */
gva_t twin_running_insn(const struct twin *twin, gva_t pc);
/* The same, but past its probes. */
gva_t twin_moved_insn(const struct twin *twin, gva_t pc);
/* Whether the instruction that was shipped at @pc is a bit operation from the kernel's headers. */
bool twin_has_bit_operation(const struct twin *twin, gva_t pc);
bool twin_has_in_interior(const struct twin *twin, gva_t address);

/* @bytes have been read from @address: take the doors out of them. */
void twin_hide_doors(const struct twin *twin, gva_t address, uint8_t *bytes, size_t len);

/* The kernel's function that @address is in, or NULL. */
const struct shipped_code *twin_function_at(const struct twin *twin, gva_t address);
/* Its doors have been taken out. Code that is in the twin still runs on. */
void twin_forget_function(struct twin *twin, const struct shipped_code *function);

uint64_t twin_host_bytes(const struct twin *twin);
void twin_destroy(struct twin *twin);

#endif
