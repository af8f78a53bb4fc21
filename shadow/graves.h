/* SPDX-License-Identifier: MIT */
/* The last objects with tagged pointers that were freed. Their memory may be another's by now. */
#ifndef HVSAN_SHADOW_GRAVES_H
#define HVSAN_SHADOW_GRAVES_H

#include "shadow/object.h"

#define NR_GRAVES 32768

/* Starts out zeroed. */
struct graves {
	struct object *ring;
	uint64_t count; /* of all that there have been */
};

/* Keeps a copy, in the place of the oldest. Without memory it keeps nothing. */
void graves_add(struct graves *graves, const struct object *object);
/* The latest object that a pointer to @address with @tag was for, or NULL. */
const struct object *graves_find(const struct graves *graves, gva_t address, uint8_t tag);
void graves_destroy(struct graves *graves);

#endif
