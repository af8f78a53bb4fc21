/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The allocators that the agent watches, and the slots in which it keeps their objects. */
#ifndef HVSAN_ALLOC_ALLOC_H
#define HVSAN_ALLOC_ALLOC_H

#include <linux/llist.h>
#include <linux/rbtree.h>
#include <linux/slab.h>

#include "core/pointer_tags.h"
#include "core/tags.h"

/* Only good enough to tell a plain free from one that the monitor must judge. */
enum slot_state {
	SLOT_FREED,
	SLOT_LIVE,
	SLOT_PARKED, /* in a mempool's reserve */
};

/*
 * Whole pages that hold one object. Pages that it does not reach are guards, and always closed.
 * The rest of a page that it fills in part is slack: closed too if the object is watched exactly,
 * and filled with a pattern either way.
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
	bool slack_is_ours; /* false once the pages are mapped elsewhere too */
	union {
		struct {
			struct kmem_cache *cache;
			/*
			 * What the cache itself returned. It stays allocated and unused while the
			 * object lives, so that the kernel's accounting, limits and leak checks
			 * hold, and it stands in for the object where the kernel asks about one.
			 */
			void *twin;
		};
		struct {
			struct rb_node node;
			void (*unmap)(struct slot *slot);
		};
	};
	union {
		struct slot *next_idle;
		struct llist_node to_unmap;
		struct rcu_head rcu;
	};
};

/* For memory that the agent can do without: it waits as @gfp may, but takes no reserve. */
static inline gfp_t spare_gfp(gfp_t gfp)
{
	return (gfp & (__GFP_RECLAIM | __GFP_IO | __GFP_FS)) | __GFP_NORETRY | __GFP_NOMEMALLOC |
	       __GFP_NOWARN;
}

/* The slack ends where the CPU's checks begin. */
static inline unsigned long slack_unit(const struct slot *slot)
{
	return tags_on() && slot->slack_is_ours ? TAG_GRANULE : PAGE_SIZE;
}

/* slot.c */

struct slot *slot_create(gfp_t gfp);
void slot_destroy(struct slot *slot);
struct slot *slot_of(const void *address);
/* Announce the object with @event, which watch_claim() has filled, and open its pages. */
void slot_begin(struct slot *slot, struct hvsan_event *event);
/* Once the object is initialised. If @seen, other CPUs may have these pages in their TLBs. */
void slot_arm(struct slot *slot, bool exact, bool seen);
void slot_zero(const struct slot *slot, unsigned long from);
/* If @reallocated, @call becomes the object's allocation stack. */
void slot_resize(struct slot *slot, unsigned long size, const struct call *call, bool reallocated);
/* Move a live object at @pointer to @state, or report the free and return false. */
bool slot_take(struct slot *slot, const void *pointer, enum slot_state state,
	       const struct call *call);
/* Announce the free of an object that slot_take() has given, and close its pages. */
void slot_retire(struct slot *slot, u8 flags, const struct call *call);
void slot_unpark(struct slot *slot, const struct call *call);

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

/* cells.c, which is there only if tags_on() can be true */

/* Added to the mark of a page that holds several slots. */
#define CHUNK_MARK 1UL

bool cells_suit(struct kmem_cache *cache);
struct slot *cell_alloc(struct kmem_cache *cache, gfp_t gfp);
struct slot *cell_slot_of(unsigned long mark, const void *address);
void cell_recycle(struct slot *slot);

/* arena.c */

/* For each page of RAM: 0, one of these, or the slot that it is part of. */
enum page_mark {
	PAGE_LIVE = 1,
	PAGE_FREED,
	PAGE_PARKED,
	NR_PAGE_MARKS,
};

extern unsigned long *page_marks;

static inline unsigned long page_mark(const void *address)
{
	unsigned long offset = (unsigned long)untagged(address) - direct_map;

	return offset < direct_map_size ? READ_ONCE(page_marks[PHYS_PFN(offset)]) : 0;
}

static inline bool is_chunk_mark(unsigned long mark)
{
	return mark >= NR_PAGE_MARKS && (mark & CHUNK_MARK) && tags_on();
}

static inline struct slot *heap_slot_of(const void *address)
{
	unsigned long mark = page_mark(address);

	if (is_chunk_mark(mark))
		return cell_slot_of(mark, address);
	return mark >= NR_PAGE_MARKS ? (struct slot *)mark : NULL;
}

/* Whether memory tags do for @address what closing its page does in the other modes. */
static inline bool is_tagged(const void *address)
{
	return tags_on() && (unsigned long)address - direct_map < direct_map_size;
}

int arena_init(void);
void mark_pages(const void *base, unsigned long size, unsigned long mark);
/* Pages that pass for a slab, and count towards the arena's limit. */
void *arena_get_pages(unsigned int order, gfp_t gfp, gfp_t zone);
void arena_put_pages(void *base, unsigned long size);
/* A slot for an object of @cache, placed against its guard. @recycled: it was closed until now. */
struct slot *arena_alloc(struct kmem_cache *cache, gfp_t gfp, bool *recycled);
void arena_recycle(struct slot *slot);
unsigned long arena_idle_pages(void);
void arena_shrink(unsigned long pages);

/* caches.c */

int caches_init(void);
struct kmem_cache *cache_of(const void *object);
void page_set_cache(struct page *page, struct kmem_cache *cache);
const char *cache_name(const struct kmem_cache *cache);
unsigned int cache_align(const struct kmem_cache *cache);
bool cache_has_flag(const struct kmem_cache *cache, slab_flags_t flag);
/* Run the cache's constructor, if it has one. */
void cache_construct(const struct kmem_cache *cache, void *object);

/* heap.c */

/* Watch what the allocator returned for @call, if it is to be watched. Returns what to hand out. */
void *heap_adopt(const struct call *call, void *twin, unsigned long size, gfp_t gfp);
void *heap_alloc_large(struct call *call);
void heap_free(const struct call *call, void *pointer, const struct kmem_cache *cache);
/* Stop watching a large object. Its pages stay allocated. */
void heap_forget_large(struct slot *slot);

/* pointer_tags.c */

int pointer_tags_init(void);
/* Tag the new object in @slot, unless @event shows that the kernel will be working with it. */
void pointer_tag_assign(struct slot *slot, struct hvsan_event *event);

/* reclaim.c */

int reclaim_init(void);
void hold_releases(void);
void allow_releases(void);
/* Post @event, which frees its span, and close the span. */
void span_retire(const struct hvsan_event *event);
/* Give the pages back to the kernel's keeping. */
void span_forget(const void *base, unsigned long size);
/* Take back a few spans that have left the quarantine. */
void reclaim_some(void);
/* Make the quarantine give up about @bytes now. */
void reclaim_bytes(unsigned long bytes);

/* pages.c */

int pages_init(void);
void pages_retire(const struct call *call, void *base, unsigned long size, enum page_mark mark);
void pages_unpark(const struct call *call, void *base, unsigned long size);
void pages_release(void *base, unsigned long size);

/* vmalloc.c */

int vmalloc_hooks_init(void);
struct slot *vmalloc_slot_of(const void *address);
void vmalloc_release(struct slot *slot);
/* From now on, any page of vmalloc space may be closed. */
void vmalloc_expect_closed_pages(void);

/* memops.c */

void *checked_memcpy(void *to, const void *from, size_t size);
void *checked_memmove(void *to, const void *from, size_t size);
void *checked_memset(void *to, int byte, size_t size);

/* vmalloc_tags.c */

int vmalloc_tags_init(void);
void area_forbid_tail(const struct slot *slot);
void area_allow_tail(const struct slot *slot);
/* From now on, others may use all of the area's last page. */
void area_give_up_slack(struct slot *slot);

int slab_init(void);
int slab_queries_init(void);
int mempool_hooks_init(void);
int work_init(void);
int memops_init(void);
int pools_init(void);

#endif
