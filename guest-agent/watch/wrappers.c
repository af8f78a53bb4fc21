// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Knowing the allocators' wrappers on a stack, by their names. */
#include <linux/hash.h>
#include <linux/kallsyms.h>

#include "core/arch.h"
#include "watch/wrappers.h"

#define KNOWN_FRAMES_BITS 8

/* Prefixes of the names of functions that only pass an allocation on to their caller. */
static const char *const wrappers[] = {
	"kmalloc_large",
	"kmalloc_order",
	"kmalloc_node",
	"kmalloc_array",
	"kmalloc_noprof",
	"kvmalloc",
	"krealloc",
	"do_krealloc",
	"kvrealloc",
	"kstrdup",
	"kstrndup",
	"kmemdup",
	"kvmemdup",
	"kasprintf",
	"kvasprintf",
	"memdup_user",
	"vmemdup_user",
	"strndup_user",
	"bitmap_alloc",
	"bitmap_zalloc",
	"devm_k",
	"mempool_",
	"vmalloc",
	"vzalloc",
	"vcalloc",
	"vrealloc",
	"alloc_pages",
	"folio_alloc",
	"vma_alloc_folio",
	"get_free_pages",
	"alloc_frozen_pages",
};

/* Return addresses, shifted up by one bit, which is set for those in a wrapper. */
static unsigned long known_frames[1 << KNOWN_FRAMES_BITS];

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
	if ((known & ~1UL) != frame << 1) {
		known = frame << 1 | is_named_as_wrapper(frame);
		WRITE_ONCE(*entry, known);
	}
	return known & 1;
}

unsigned long caller_behind_wrappers(const struct hvsan_event *event)
{
	unsigned int i = 1;

	while (i < event->nr_frames && is_wrapper(event->frames[i]))
		i++;
	return i < event->nr_frames ? event->frames[i] : 0;
}
