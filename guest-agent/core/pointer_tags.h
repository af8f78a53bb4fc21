/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Tags in the top byte of pointers, for --mode sw-tags. A slot's @object carries its own. */
#ifndef HVSAN_CORE_POINTER_TAGS_H
#define HVSAN_CORE_POINTER_TAGS_H

#include "core/core.h"

#define POINTER_TAG_SHIFT 56

static inline bool pointer_tags_on(void)
{
	return IS_ENABLED(CONFIG_ARM64) && config_has(HVSAN_SW_TAGS);
}

static inline void *with_pointer_tag(const void *pointer, u8 tag)
{
	return (void *)((unsigned long)pointer << 8 >> 8 | (unsigned long)tag << POINTER_TAG_SHIFT);
}

static inline void *untagged(const void *pointer)
{
	if (!pointer_tags_on())
		return (void *)pointer;
	return (void *)sign_extend64((unsigned long)pointer, POINTER_TAG_SHIFT - 1);
}

static inline bool has_pointer_tag(const void *pointer)
{
	return untagged(pointer) != pointer;
}

#endif
