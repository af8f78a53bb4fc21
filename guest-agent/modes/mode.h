/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * A mode is one way to make bad accesses trap. The rest of the agent calls it through these
 * operations, and never asks which it is.
 */
#ifndef HVSAN_MODES_MODE_H
#define HVSAN_MODES_MODE_H

#include <linux/pgtable.h>

#include "abi.h"

/* An object, and the span of memory around it that holds no other. */
struct layout {
	void *base;
	unsigned long span;
	void *object; /* with its tag, if it has one */
	unsigned long size;
	bool owns_slack;    /* nobody else can reach the rest of the object's pages */
	bool short_pattern; /* of the slack before the object, only the last part has the pattern */
};

struct mode {
	const char *name;
	u32 config_flag; /* selects the mode; 0 for the default */

	/* The smallest unit that can be poisoned. Below PAGE_SIZE, objects share pages. */
	unsigned long granule;
	bool has_tags;
	/* The CPU checks every access to the heap, so modules need no checks of their own. */
	bool checks_every_access;

	/* Make every access to a span trap, on every CPU. */
	void (*poison)(const void *start, unsigned long size);
	/* Let accesses to an object through. */
	void (*unpoison)(const void *start, unsigned long size);
	/* Leave whole pages as the kernel had them, whoever has poisoned them and how. */
	void (*restore)(const void *start, unsigned long size);
	/*
	 * Poison what surrounds an object. With @exact, accesses to its slack are to trap too. With
	 * @in_other_tlbs, other CPUs may have translations for the span.
	 */
	void (*poison_redzones)(const struct layout *layout, bool exact, bool in_other_tlbs);
	/* Whether an access that is bad from @first_bad to @end is sure to trap. */
	bool (*will_trap)(const struct layout *layout, bool freed, unsigned long first_bad,
			  unsigned long end);

	/* The rest may be NULL. */

	/* As poison(), if it is cheaper to let other CPUs reach the span a moment longer. */
	void (*poison_soon)(const void *start, unsigned long size);
	/* Before the hooks are installed, and after. */
	int (*init)(void);
	int (*start)(void);
	/* Whether the kernel has this mode's means to itself, so that nothing can be watched. */
	bool (*kernel_checks_itself)(void);
	/* The pointer to hand out for a new object. @last_tag is kept for the same memory. */
	void *(*tag_pointer)(void *object, u8 *last_tag, struct hvsan_event *event);
	/* The pointer, less its tag, that phys_to_virt(virt_to_phys()) has turned into @mangled. */
	void *(*recover_pointer)(const void *mangled);
	/* Let this CPU through poison that is not a closed page, or stop it again. */
	void (*bypass)(bool on);
	/* The protection that a vmalloc area needs, if it is not PAGE_KERNEL. */
	pgprot_t (*vmalloc_prot)(void);
	/*
	 * Undo poison that belongs to a vmalloc area's physical pages, and would outlive the
	 * area.
	 */
	void (*unpoison_area_slack)(const struct layout *layout);
};

/* The table of modes. The first whose flag the config has is taken, or else the last. */
#define MODES(row) row(hw_tags_mode) row(sw_tags_mode) row(pages_mode)

#define DECLARE_MODE(name) extern const struct mode name;
MODES(DECLARE_MODE)

extern const struct mode *mode;

static inline bool mode_is_untagged(void)
{
	return !mode->has_tags;
}

/* Choose the mode, and run its init(). */
int mode_init(void);
int mode_start(void);
/* False under kasan=off, and in a kernel that checks itself. */
bool mode_watches_memory(void);

#endif
