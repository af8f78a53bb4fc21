/* SPDX-License-Identifier: MIT */
/* One watched allocation, and the shadow bytes that follow from it. */
#ifndef HVSAN_SHADOW_OBJECT_H
#define HVSAN_SHADOW_OBJECT_H

#include <stdbool.h>
#include <sys/queue.h>

#include "arch/ram.h"

/* KASAN's encoding: a byte for each granule. 0 allows all of it, 1 to 7 its first bytes. */
#define SHADOW_GRANULE 8

enum shadow_poison {
	SHADOW_VMALLOC = 0xf8,
	SHADOW_FREED_FIRST = 0xfa,
	SHADOW_FREED = 0xfb,
	SHADOW_SLAB_REDZONE = 0xfc,
	SHADOW_PAGE_REDZONE = 0xfe,
	SHADOW_PAGE_FREE = 0xff,
};

enum object_kind {
	OBJECT_SLAB,
	OBJECT_LARGE,
	OBJECT_PAGES,
	OBJECT_VMALLOC,
	OBJECT_POOL,
};

enum object_state {
	OBJECT_LIVE,
	OBJECT_DYING, /* freed, but RCU readers may still use it */
	OBJECT_FREED, /* in the quarantine, in a mempool's reserve, or waiting to be reused */
};

/* Who did something to an object. Stacks and names are handles in a depot; 0 is none. */
struct track {
	uint64_t time_ns;
	uint32_t stack;
	uint32_t serial; /* counts tracks from 1 */
	uint32_t pid;
	uint32_t cpu;
};

struct object {
	gva_t start;
	uint64_t size;
	gva_t span_start; /* the whole pages that are this object's alone */
	uint32_t span_pages;
	uint32_t pages_in_table; /* fewer once a block of pages has been freed in part */
	uint32_t cell_size;	 /* the span, if that is not whole pages */
	uint32_t cache_name;
	uint32_t cache_size;
	uint16_t site;
	uint8_t kind;
	uint8_t state;
	uint8_t pointer_tag;
	bool has_pointer_tag : 1; /* so all of its pages are closed while it is exact */
	bool exact : 1;
	bool stays_exact : 1; /* however often it traps */
	bool tagged : 1;      /* the CPU checks its memory tags, so its pages are never closed */
	bool sampled : 1;
	bool foreign : 1;  /* no --watch covers it */
	bool in_arena : 1; /* so it takes none of the guest's own memory */
	bool in_place : 1; /* it was never moved, and is known only since its free */
	bool quarantined : 1;
	bool in_site_queue : 1;	    /* of the quarantine */
	bool slack_reported : 1;    /* a bad write has landed in the slack */
	bool awaits_bad_access : 1; /* one is about to trap, so the budget must not open a page */
	bool unreached : 1;	    /* during a scan for leaks: no pointer to it has been met */
	bool leaked : 1;	    /* a scan has found it so */
	uint32_t work[2];
	struct track alloc, free;
	TAILQ_ENTRY(object) in_quarantine;
};

/* @page is one of the object's span. */
typedef void object_page_fn(void *context, gva_t page, struct object *object);

static inline uint64_t object_span(const struct object *object)
{
	return object->cell_size ?: object->span_pages * GUEST_PAGE_SIZE;
}

/* Whether all of [@start, @start + @size) may be touched. */
static inline bool object_allows(const struct object *object, gva_t start, uint64_t size)
{
	uint64_t offset = start - object->start;

	return object->state != OBJECT_FREED && offset < object->size &&
	       size <= object->size - offset;
}

/* What surrounds an object of this kind. */
uint8_t object_redzone(const struct object *object);
/* The shadow byte for @address, which is in the object's span. */
uint8_t object_shadow(const struct object *object, gva_t address);

#endif
