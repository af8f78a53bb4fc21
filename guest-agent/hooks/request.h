/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * A request is a call of one of the kernel's allocator functions, with its arguments by name. A
 * handler serves every function that makes the same kind of request, in whatever order of
 * arguments.
 */
#ifndef HVSAN_HOOKS_REQUEST_H
#define HVSAN_HOOKS_REQUEST_H

#include <linux/mempool.h>
#include <linux/pgtable.h>
#include <linux/slab.h>

#include "core/events.h"

/* An argument that the function does not have is 0. */
struct request {
	struct call *call;
	struct origin origin;

	union {
		void *pointer;
		struct page *page;
		void **objects;
		struct page **pages;
		unsigned long pfn;
	};
	union {
		size_t size;
		size_t count; /* of @objects */
		unsigned int order;
		unsigned int nr_pages;
		unsigned int nr_elements; /* of a mempool, in @objects */
		int budget;		  /* of a NAPI poll */
	};
	union {
		struct kmem_cache *cache;
		mempool_t *pool;
		struct dma_pool *dma_pool;
		struct list_head *list; /* of pages */
		void *batch;		/* of folios */
		void *owner;		/* the object that has the rcu_head at @pointer */
	};
	gfp_t gfp __word;
	union {
		bool to_user;
		bool reserved;		 /* for modules' own per-CPU variables */
		unsigned int free_flags; /* the page allocator's own */
	} __word;
	unsigned long align __word;

	/* Mostly for vmalloc space. */
	union {
		unsigned long start;
		size_t boundary;   /* of a dma_pool's blocks */
		dma_addr_t handle; /* of one */
	};
	pgprot_t prot;
	unsigned long vm_flags;
};

/* A promise about a handler's tests, which lets a trampoline skip most calls without them. */
enum shortcut {
	NO_SHORTCUT,
	SKIP_IF_UNMARKED, /* @pointer is in no slot or freed page, and the caller is not watched */
	SKIP_IF_UNMARKED_AND_SPARED, /* the same, unless the whole heap is watched */
	SKIP_IF_UNOWNED, /* no watched module is among the callers, and only modules are watched */
};

/*
 * A request is taken over if wants() says so; or if can_watch() does, and the allocation may be a
 * watched one; or if the handler has neither. Both run inside ftrace, and change nothing.
 */
struct handler {
	bool (*enabled)(void); /* in this run; without it, the handler always is */
	bool (*wants)(const struct request *request);
	bool (*can_watch)(const struct request *request);
	/* Returns what the function is to return. */
	unsigned long (*handle)(struct request *request);
	enum shortcut shortcut;
};

bool any_request(const struct request *request);

/* The member of struct request that an argument goes to, or none. */
#define ARG(member) (offsetof(struct request, member) / sizeof(long))
#define ARG_UNUSED 0

/* A row of the table in functions.h, which explains it. */
struct allocator_function {
	const char *names[HOOK_NAMES];
	const struct handler *handler;
	u8 args[CALL_ARGS];
	bool optional;
	const char *only_with, *unless;
	void *store_address;

	/* As this kernel has the function. */
	struct hook hook;
	u8 members[CALL_ARGS]; /* for each argument, an ARG() */
	u8 nr_args;	       /* up to the last that is used */
};

int allocator_function_hook(struct allocator_function *function);
/* NULL if @hook is not from the table. */
const struct allocator_function *allocator_function_of(const struct hook *hook);

/* Put the request's members, which a handler may have changed, back into its call. */
struct call *request_to_call(const struct request *request);

/* Run the allocator. What it allocates and frees on the way is its own, and is left alone. */
static __always_inline unsigned long request_allocate(const struct request *request)
{
	return call_allocator(request_to_call(request));
}

/* Run any other function. What it allocates belongs to its caller, as without the hook. */
static __always_inline unsigned long request_pass_on(const struct request *request)
{
	return call_through(request_to_call(request));
}

#endif
