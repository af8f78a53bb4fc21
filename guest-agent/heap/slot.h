/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The life of a watched object, whichever allocator it came from. */
#ifndef HVSAN_HEAP_SLOT_H
#define HVSAN_HEAP_SLOT_H

#include <linux/llist.h>
#include <linux/rbtree.h>
#include <linux/slab.h>

#include "core/events.h"
#include "core/mm/address.h"
#include "heap/slack.h"
#include "modes/mode.h"
#include "watch/watch.h"

/* Only good enough to tell a plain free from one that the monitor must judge. */
enum slot_state {
	SLOT_FREED,
	SLOT_LIVE,
	SLOT_IN_RESERVE, /* of a mempool */
};

/*
 * A slot is the span of memory that holds one object. Pages that the object does not reach are
 * guards, and always closed. The rest of a page that it fills in part is slack: closed too if the
 * object is watched exactly, and filled with a pattern either way.
 *
 *   base            object          +size    +capacity       +span
 *   | guard | slack |===============| slack  :      | guard |
 */
struct slot {
	void *base;
	unsigned long span;
	void *object;		/* with its tag, if it has one */
	unsigned long size;	/* as asked for */
	unsigned long capacity; /* what the allocator would have given */
	enum hvsan_memory memory;
	enum slot_state state;
	unsigned int site;
	u8 last_tag;
	bool owns_slack;  /* false once the pages are mapped elsewhere too */
	bool has_pattern; /* the slack has been filled for the object's present size */
	bool zeroed;	  /* by the allocator, up to @capacity */
	struct slack_range intact_slack; /* from the last object's free to the next one's start */
	union {
		struct {
			union {
				struct kmem_cache *cache; /* HVSAN_MEM_SLAB */
				unsigned long cut_pages;  /* HVSAN_MEM_LARGE, outside the arena */
			};
			/*
			 * The backing object is what the allocator itself returned, if the object
			 * was moved. It stays allocated and unused while the object lives, so that
			 * the kernel's accounting, limits and leak checks hold, and it stands in
			 * for the object where the kernel asks about one.
			 */
			void *backing;
		};
		/* HVSAN_MEM_VMALLOC */
		struct {
			struct rb_node node;
			struct vm_struct *vm; /* NULL for AREA_MAP_RAM */
			enum area_kind {
				AREA_VMALLOC,
				AREA_VMAP,
				AREA_MAP_RAM,
			} area_kind;
		};
	};
	union {
		struct slot *next_idle;
		struct llist_node to_unmap;
		struct rcu_head rcu;
	};
};

static inline struct layout slot_layout(const struct slot *slot)
{
	return (struct layout){
		.base = slot->base,
		.span = slot->span,
		.object = slot->object,
		.size = slot->size,
		.owns_slack = slot->owns_slack,
		.short_pattern = site_is_foreign(slot->site),
	};
}

/* A pointer with no tag matches any. */
static inline unsigned long slot_offset(const struct slot *slot, const void *address)
{
	return address - (has_pointer_tag(address) ? slot->object : untagged(slot->object));
}

/* How many bytes at @address belong to the live object. */
static inline unsigned long slot_room(const struct slot *slot, const void *address)
{
	unsigned long offset = slot_offset(slot, address);

	return slot->state == SLOT_LIVE && offset < slot->size ? slot->size - offset : 0;
}

/* Whether @pointer is the live object's own, and so may be freed. */
static inline bool slot_holds(const struct slot *slot, const void *pointer)
{
	return slot->state == SLOT_LIVE && !slot_offset(slot, pointer);
}

struct slot *slot_create(gfp_t gfp);
void slot_destroy(struct slot *slot);

/* An object begins in two steps, and is initialised between them. watch_claim() fills @event. */
void slot_unpoison_object(struct slot *slot, struct hvsan_event *event);
void slot_poison_redzones(struct slot *slot, bool exact, bool in_other_tlbs);

/* Give the object a new size within its capacity, as if it had been asked for from the start. */
void slot_resize(struct slot *slot, unsigned long size, const struct origin *origin);
/* The same for a krealloc(), which becomes the object's allocation. */
void slot_realloc(struct slot *slot, unsigned long size, gfp_t gfp, const struct origin *origin);
/* Others are about to reach the object's pages by another mapping, and may use all of them. */
void slot_give_up_slack(struct slot *slot, const struct origin *origin);
/* The object leaves a mempool's reserve. */
void slot_reissue(struct slot *slot, const struct origin *origin);

/* A free has two steps. Move the live object at @pointer to @state, or report and return false. */
bool slot_begin_free(struct slot *slot, const void *pointer, enum slot_state state,
		     const struct origin *origin);
/* Announce the free, with these event flags, and poison the slot. */
void slot_finish_free(struct slot *slot, u8 flags, const struct origin *origin);

#endif
