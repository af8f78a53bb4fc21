/* SPDX-License-Identifier: MIT */
/*
 * The plans of earlier runs. Planning the kernel's code takes seconds, and gives the same twin
 * whenever the code and the twin's place are the same. So a batch's twin is written out as a
 * record, and a later run that has such a record only copies it. Records follow one another with no
 * index.
 */
#ifndef HVSAN_PATCH_KERNEL_PLANS_H
#define HVSAN_PATCH_KERNEL_PLANS_H

#include "patch/patch.h"
#include "util/mapping.h"

struct plan_store {
	struct span known; /* outlives every twin; may be empty */
	int fd;		   /* where new records go; 0 for nowhere */
};

/* The arrays follow in the order of their counts, each from a multiple of 8 bytes on. */
struct stored_plan {
	uint64_t size;		  /* of the whole record */
	uint64_t digest;	  /* of all that went into it, but these three: */
	gva_t twin, gate, bounds; /* the first two count from the kernel's text */
	struct patch_counts counts;
	uint64_t nr_usual_places;
	uint64_t nr_code_bytes, nr_places, nr_interiors, nr_edits, nr_calls;
};

/* These two count from the kernel's text too. */
struct code_edit {
	uint32_t offset;
	uint8_t size, bytes[11];
};

struct static_call {
	uint64_t site, target;
};

struct plan_parts {
	const uint8_t *code;
	const struct twin_place *places;
	const struct hvsan_range *interiors;
	const struct code_edit *edits; /* the doors, by address */
	const struct static_call *calls;
};

/* The next record with @digest after @previous, which may be NULL; or NULL. */
const struct stored_plan *plans_find(struct span known, uint64_t digest,
				     const struct stored_plan *previous);
struct plan_parts plan_parts(const struct stored_plan *plan);
/* @plan's size is filled in. A failure leaves a record that is cut short, and ends the store. */
void plans_write(struct plan_store *store, struct stored_plan *plan,
		 const struct plan_parts *parts);
/* How many bytes at the start of @records are whole ones. */
size_t plans_whole_size(struct span records);

#endif
