// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Who gets a tagged pointer. A stock kernel's loads and stores ignore the tag, but its arithmetic
 * on addresses does not: virt_to_page() and __pa() are inline, and cannot be mended. So only what a
 * watched module allocates for itself is tagged, and never an skb, a bio or the like.
 */
#include <linux/hash.h>
#include <linux/kallsyms.h>
#include <linux/random.h>

#include "alloc/alloc.h"

/* Above them lie the tag of freed memory, and the one that matches all. */
#define NR_TAGS 0xfe
#define KNOWN_FRAMES_BITS 8

/* How the names start of the functions that pass an allocation on to their caller. */
static const char *const wrappers[] = {
	"kmalloc_large", "kmalloc_node", "kmalloc_array", "kmalloc_noprof", "kvmalloc",
	"krealloc",	 "do_krealloc",	 "kvrealloc",	  "kstrdup",	    "kstrndup",
	"kmemdup",	 "kvmemdup",	 "kasprintf",	  "kvasprintf",	    "memdup_user",
	"vmemdup_user",	 "strndup_user", "bitmap_alloc",  "bitmap_zalloc",  "devm_k",
	"mempool_",	 "vmalloc",	 "vzalloc",	  "vcalloc",	    "vrealloc",
};

/* Return addresses, with the lowest bit set for those in a wrapper. */
static unsigned long known_frames[1 << KNOWN_FRAMES_BITS];
static atomic64_t sequence;

static bool is_named_as_wrapper(unsigned long frame)
{
	char buffer[KSYM_SYMBOL_LEN];
	const char *name = buffer;
	size_t i;

	sprint_symbol_no_offset(buffer, frame - 1);
	name += strspn(name, "_");
	for (i = 0; i < ARRAY_SIZE(wrappers); i++) {
		if (str_has_prefix(name, wrappers[i]))
			return true;
	}
	return false;
}

static bool is_wrapper(unsigned long frame)
{
	unsigned long *entry = &known_frames[hash_long(frame, KNOWN_FRAMES_BITS)];
	unsigned long known = READ_ONCE(*entry);

	if (arch_in_module(frame))
		return false;
	if ((known & ~1UL) != frame) {
		known = frame | is_named_as_wrapper(frame);
		WRITE_ONCE(*entry, known);
	}
	return known & 1;
}

static bool is_modules_own(const struct hvsan_event *event)
{
	unsigned int i = 1;

	while (i < event->nr_frames && is_wrapper(event->frames[i]))
		i++;
	if (i >= event->nr_frames)
		return false;
	return is_watched_code(event->frames[i]) ||
	       (arch_in_module(event->frames[i]) && watch_covers_cache(event->cache));
}

static bool is_for_dma(const struct slot *slot)
{
	return slot->memory == HVSAN_MEM_SLAB &&
	       cache_has_flag(slot->cache, SLAB_CACHE_DMA | SLAB_CACHE_DMA32);
}

void pointer_tag_assign(struct slot *slot, struct hvsan_event *event)
{
	u64 random;

	if (is_for_dma(slot) || !is_modules_own(event))
		return;
	/* The kernel's generators take locks that an allocator's caller may hold. */
	random = atomic64_add_return(GOLDEN_RATIO_64, &sequence);
	random = hash_64(random ^ random >> 31, 32);
	/* Never the slot's last tag, so that the first reuse is always caught. */
	slot->last_tag = (slot->last_tag + 1 + random % (NR_TAGS - 1)) % NR_TAGS;
	slot->object = with_pointer_tag(slot->object, slot->last_tag);
	event->flags |= HVSAN_EXACT;
}

static bool wants_tagged(const struct call *call)
{
	return has_pointer_tag(call_pointer(call));
}

static unsigned long handle_untagged(struct call *call)
{
	call->args[call->hook->pointer_arg - 1] = (unsigned long)untagged(call_pointer(call));
	return call_through(call);
}

#define UNTAG(name, position)                                                                 \
	{                                                                                     \
		{ name }, .optional = true, .wants = wants_tagged, .handle = handle_untagged, \
			  .pointer_arg = (position)                                           \
	}

/* These are real functions, so they can be taught. A mempool asks the first about its elements. */
static struct hook hooks[] = {
	UNTAG("__ksize", 1),
	UNTAG("is_vmalloc_addr", 1),
	UNTAG("is_vmalloc_or_module_addr", 1),
	UNTAG("find_vmap_area", 1),
	UNTAG("find_vm_area", 1),
	UNTAG("remap_vmalloc_range", 2),
	UNTAG("set_memory_ro", 1),
	UNTAG("set_memory_rw", 1),
};

int pointer_tags_init(void)
{
	if (!pointer_tags_on())
		return 0;
	if (!IS_ENABLED(CONFIG_ARM64_MTE))
		return give_up(
			-ENOSYS,
			"--mode sw-tags needs a kernel that ignores the top byte of its pointers: one with CONFIG_ARM64_MTE");
	atomic64_set(&sequence, get_random_u64());
	return hooks_add(hooks, ARRAY_SIZE(hooks));
}
