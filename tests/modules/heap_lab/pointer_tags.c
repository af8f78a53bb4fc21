// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The top byte of the object's pointer, which arm64's loads and stores ignore. */
#include "lab.h"

#define TAG_MASK GENMASK(63, 56)

static unsigned long without_tag(const void *pointer)
{
	return (unsigned long)pointer | TAG_MASK;
}

CHECK(has_tag, (unsigned long)lab->object >> 56 < 0xfe)
CHECK(has_no_tag, without_tag(lab->object) == (unsigned long)lab->object)
ACTION(drop_tag, lab->object = (char *)without_tag(lab->object))
ACTION(flip_tag, lab->object = (char *)((unsigned long)lab->object ^ BIT(56)))

/* The memory of the remembered object is in use again. */
CHECK(is_where_remembered, without_tag(lab->object) == without_tag(lab->owner))
CHECK(is_near_remembered, (without_tag(lab->object) ^ without_tag(lab->owner)) < PAGE_SIZE)
