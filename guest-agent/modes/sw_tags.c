// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * --mode sw-tags: the default mode, with a random tag in the top byte of an object's pointers.
 *
 * A stock kernel's loads and stores ignore the tag, but its arithmetic on addresses does not:
 * virt_to_page() and __pa() are inline, and cannot be mended. So only what a watched module
 * allocates for itself is tagged, and never an skb, a bio or the like.
 */
#include <linux/hash.h>
#include <linux/random.h>

#include "core/arch.h"
#include "core/hook.h"
#include "core/hypercall.h"
#include "core/mm/mapping.h"
#include "guest_shadow/bounds.h"
#include "modes/pages.h"
#include "watch/names.h"
#include "watch/text.h"
#include "watch/wrappers.h"

#define TAG_BITS 8
/* Of the two tags left over, 0xfe is that of freed memory, and 0xff matches all. */
#define NR_TAGS 0xfe

static atomic64_t sequence;

static bool is_modules_own(const struct hvsan_event *event)
{
	unsigned long caller = caller_behind_wrappers(event);

	return is_watched_code(caller) || (caller && arch_in_module(caller) && event->name &&
					   watch_covers_cache((const char *)event->name, true));
}

static void *tag_pointer(void *object, u8 *last_tag, struct hvsan_event *event)
{
	u64 random;

	if (!is_modules_own(event))
		return object;
	/* The kernel's generators take locks that an allocator's caller may hold. */
	random = atomic64_add_return(GOLDEN_RATIO_64, &sequence);
	random = hash_64(random ^ random >> 31, 32);
	/* Never the memory's last tag, so that the first reuse is always caught. */
	*last_tag = (*last_tag + 1 + random % (NR_TAGS - 1)) % NR_TAGS;
	if (!bounds_table)
		event->flags |= HVSAN_EXACT | HVSAN_NO_BUDGET;
	return (void *)((unsigned long)object << TAG_BITS >> TAG_BITS |
			(unsigned long)*last_tag << (BITS_PER_LONG - TAG_BITS));
}

/* virt_to_phys() takes a tagged pointer for an address in the kernel's image. */
static void *recover_pointer(const void *mangled)
{
#ifdef CONFIG_ARM64
	return (void *)(((unsigned long)mangled + PHYS_OFFSET + kimage_voffset) | PAGE_OFFSET);
#else
	return NULL;
#endif
}

/* For code that is not patched, only the monitor compares tags: every access must trap. */
static void poison_redzones(const struct layout *layout, bool exact, bool in_other_tlbs)
{
	if (has_pointer_tag(layout->object) && (exact || !bounds_table))
		range_close(layout->base, layout->span);
	else
		pages_poison_redzones(layout, exact, in_other_tlbs);
}

struct pointer_args {
	void *pointer;
};

struct remap_args {
	struct vm_area_struct *vma;
	void *pointer;
};

#define DEFINE_UNTAGGING(name, type)                          \
	static bool wants_##name(const struct call *call)     \
	{                                                     \
		const type *args = call_args(call);           \
                                                              \
		return has_pointer_tag(args->pointer);        \
	}                                                     \
	static unsigned long handle_##name(struct call *call) \
	{                                                     \
		typeof(type) *args = call_args(call);         \
                                                              \
		args->pointer = untagged(args->pointer);      \
		return call_through(call);                    \
	}
#define UNTAG(name) .optional = true, .wants = wants_##name, .handle = handle_##name

DEFINE_UNTAGGING(pointer, struct pointer_args)
DEFINE_UNTAGGING(remap, struct remap_args)

/* Arithmetic on addresses that is not inline, and so can be given the pointer without its tag. */
static struct hook hooks[] = {
	{ { "__ksize" }, UNTAG(pointer) }, /* a mempool asks it about its elements */
	{ { "is_vmalloc_addr" }, UNTAG(pointer) },
	{ { "is_vmalloc_or_module_addr" }, UNTAG(pointer) },
	{ { "find_vmap_area" }, UNTAG(pointer) },
	{ { "find_vm_area" }, UNTAG(pointer) },
	{ { "remap_vmalloc_range" }, UNTAG(remap) },
	{ { "set_memory_ro" }, UNTAG(pointer) },
	{ { "set_memory_rw" }, UNTAG(pointer) },
};

static int init(void)
{
	if (!config_has(HVSAN_ENABLED))
		return 0;
	if (!IS_ENABLED(CONFIG_ARM64_MTE))
		return give_up(
			-ENOSYS,
			"--mode sw-tags needs a kernel that ignores the top byte of its pointers: one with CONFIG_ARM64_MTE");
	pointer_tag_bits = TAG_BITS;
	atomic64_set(&sequence, get_random_u64());
	return hooks_add(hooks, ARRAY_SIZE(hooks));
}

const struct mode sw_tags_mode = {
	.name = "sw-tags",
	.config_flag = HVSAN_SW_TAGS,
	.granule = PAGE_SIZE,
	.has_tags = true,
	.poison = range_close,
	.poison_soon = range_close_soon,
	.unpoison = range_open,
	.restore = range_open,
	.poison_redzones = poison_redzones,
	.will_trap = pages_will_trap,
	.init = init,
	.tag_pointer = tag_pointer,
	.recover_pointer = recover_pointer,
};
