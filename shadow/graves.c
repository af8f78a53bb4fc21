// SPDX-License-Identifier: MIT
#include "shadow/graves.h"

#include <stdlib.h>

#include "util/macros.h"

void graves_add(struct graves *graves, const struct object *object)
{
	if (!graves->ring)
		graves->ring = calloc(NR_GRAVES, sizeof(*graves->ring));
	if (graves->ring)
		graves->ring[graves->count++ % NR_GRAVES] = *object;
}

const struct object *graves_find(const struct graves *graves, gva_t address, uint8_t tag)
{
	for (uint64_t age = 1; age <= min_u64(graves->count, NR_GRAVES); age++) {
		const struct object *object = &graves->ring[(graves->count - age) % NR_GRAVES];

		if (object->pointer_tag == tag &&
		    address - object->span_start < object_span(object))
			return object;
	}
	return NULL;
}

void graves_destroy(struct graves *graves)
{
	free(graves->ring);
}
