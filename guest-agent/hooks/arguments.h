/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The kinds of argument that allocator functions take, and how each is known in a prototype. This
 * header needs none of the kernel's, so that a test can hold it against kernels that have none.
 */
#ifndef HVSAN_HOOKS_ARGUMENTS_H
#define HVSAN_HOOKS_ARGUMENTS_H

/*
 * Each row has the kind, its member of struct request, and the types and names that it may have.
 * The first parameter with any of them is taken.
 */
/* clang-format off */
#define ARGUMENT_KINDS(kind)                                                       \
	kind(ADDRESS, pointer, "addr")                                             \
	kind(ALIGNMENT, align, "align")                                            \
	kind(BATCH, batch, "folio_batch *")                                        \
	kind(BOUNDARY, boundary, "boundary")                                       \
	kind(BUDGET, budget, "budget")                                             \
	kind(CACHE, cache, "kmem_cache *")                                         \
	kind(CACHE_OBJECT, pointer, "kmem_cache *")                                \
	kind(CALLBACK, pointer, "callback_head *|kvfree_rcu_head *")               \
	kind(COUNT, count, "size_t")                                               \
	kind(DMA_POOL, dma_pool, "dma_pool *")                                     \
	kind(FAULT, pointer, "vm_fault *")                                         \
	kind(FREE_FLAGS, free_flags, "fpi_t")                                      \
	kind(GFP, gfp, "gfp_t")                                                    \
	kind(HANDLE, handle, "dma_addr_t")                                         \
	kind(LIST, list, "list_head *")                                            \
	kind(NAME, pointer, "name")                                                \
	kind(NR_ELEMENTS, nr_elements, "count")                                    \
	kind(NR_PAGES, nr_pages, "nr_pages|count")                                 \
	kind(OBJECTS, objects, "void **")                                          \
	kind(ORDER, order, "order")                                                \
	kind(OWNER, owner, "ptr")                                                  \
	kind(PAGE, page, "page *")                                                 \
	kind(PAGES, pages, "page **")                                              \
	kind(PFN, pfn, "pfn")                                                      \
	kind(POINTER, pointer, "void *")                                           \
	kind(POOL, pool, "mempool *|mempool_t *")                                  \
	kind(PROT, prot, "pgprot_t")                                               \
	kind(RESERVED, reserved, "reserved")                                       \
	kind(SIZE, size, "size_t|size|n|fragsz")                                   \
	kind(SKB, pointer, "sk_buff *")                                            \
	kind(START, start, "start")                                                \
	kind(TO_USER, to_user, "to_user")                                          \
	kind(VM_FLAGS, vm_flags, "vm_flags|flags")                                 \
	kind(WORK, pointer, "irq_work *")
/* clang-format on */

#define NAME_KIND(name, member, spellings) name,

enum argument_kind {
	OTHER, /* one that no handler looks at */
	ARGUMENT_KINDS(NAME_KIND)
};

/* Some kernels have the function without this argument. */
#define MAY_BE_ABSENT 0x80
#define MAYBE(kind) ((kind) | MAY_BE_ABSENT)

#endif
