/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Memory tags, for --mode hw-tags. A stock kernel's pointers all carry one tag, and cannot carry
 * another, so memory has either that tag or the one that marks it as forbidden.
 */
#ifndef HVSAN_CORE_TAGS_H
#define HVSAN_CORE_TAGS_H

#include "core/core.h"

#define TAG_GRANULE 16

#ifdef CONFIG_ARM64_MTE

static inline bool tags_on(void)
{
	return config_has(HVSAN_HW_TAGS);
}

/* Every granule that the range touches. */
void tags_allow(const void *start, unsigned long size);
/* Every granule that lies in it whole. Both take effect on all CPUs, with no flush. */
void tags_forbid(const void *start, unsigned long size);

/* Only the direct map is checked by default. */
#define tags_checked_prot(prot) pgprot_tagged(prot)

/* Before the hooks are installed, and after. */
int tags_init(void);
int tags_start(void);
int tag_faults_init(void);

#else

#define tags_on() false
#define tags_checked_prot(prot) (prot)

static inline void tags_allow(const void *start, unsigned long size)
{
}

static inline void tags_forbid(const void *start, unsigned long size)
{
}

static inline int tags_init(void)
{
	if (!config_has(HVSAN_HW_TAGS))
		return 0;
	return give_up(-ENOSYS, "--mode hw-tags needs a kernel with CONFIG_ARM64_MTE");
}

static inline int tags_start(void)
{
	return 0;
}

#endif

/* Such a kernel has the tags to itself. */
static inline bool kernel_checks_itself(void)
{
	return IS_ENABLED(CONFIG_KASAN_HW_TAGS) && tags_on();
}

#endif
