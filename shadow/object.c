// SPDX-License-Identifier: MIT
#include "shadow/object.h"

#include "util/macros.h"

static const struct {
	uint8_t redzone;
	uint8_t freed; /* the whole span, if it is not a slab's */
} poisons[] = {
	[OBJECT_SLAB] = { SHADOW_SLAB_REDZONE, 0 },
	[OBJECT_LARGE] = { SHADOW_PAGE_REDZONE, SHADOW_PAGE_FREE },
	[OBJECT_PAGES] = { SHADOW_PAGE_REDZONE, SHADOW_PAGE_FREE },
	[OBJECT_VMALLOC] = { SHADOW_VMALLOC, SHADOW_VMALLOC },
	[OBJECT_POOL] = { SHADOW_SLAB_REDZONE, 0 },
};

uint8_t object_redzone(const struct object *object)
{
	return poisons[object->kind].redzone;
}

uint8_t object_shadow(const struct object *object, gva_t address)
{
	uint64_t offset = ALIGN_DOWN(address, SHADOW_GRANULE) - object->start;

	if (object->state != OBJECT_FREED) {
		if (offset >= object->size)
			return object_redzone(object);
		return object->size - offset < SHADOW_GRANULE ? object->size - offset : 0;
	}
	if (poisons[object->kind].freed)
		return poisons[object->kind].freed;
	if (offset >= max_u64(object->cache_size, object->size))
		return object_redzone(object);
	return offset ? SHADOW_FREED : SHADOW_FREED_FIRST;
}
