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

/* And of those that find memory for a buffer_head. */
static const char *const buffer_makers[] = { "getblk", "bdev_getblk", "grow_dev_", "grow_buffers" };

enum role {
	ROLE_NONE,
	ROLE_WRAPPER,
	ROLE_BUFFER_MAKER,
};

#define ROLE_BITS 2

/* Return addresses, shifted up to make room for the role of their function. */
static unsigned long known_frames[1 << KNOWN_FRAMES_BITS];

static bool starts_with_any(const char *name, const char *const *prefixes, size_t count)
{
	while (count--) {
		if (str_has_prefix(name, prefixes[count]))
			return true;
	}
	return false;
}

static enum role role_by_name(unsigned long frame)
{
	char buffer[KSYM_SYMBOL_LEN];
	const char *name = buffer;

	sprint_symbol_no_offset(buffer, frame - 1);
	name += strspn(name, "_");
	if (starts_with_any(name, wrappers, ARRAY_SIZE(wrappers)))
		return ROLE_WRAPPER;
	return starts_with_any(name, buffer_makers, ARRAY_SIZE(buffer_makers)) ? ROLE_BUFFER_MAKER
									       : ROLE_NONE;
}

static enum role role_of(unsigned long frame)
{
	unsigned long *entry = &known_frames[hash_long(frame, KNOWN_FRAMES_BITS)];
	unsigned long known = READ_ONCE(*entry);

	if (arch_in_module(frame))
		return ROLE_NONE;
	if ((known ^ frame << ROLE_BITS) >> ROLE_BITS) {
		known = frame << ROLE_BITS | role_by_name(frame);
		WRITE_ONCE(*entry, known);
	}
	return known % BIT(ROLE_BITS);
}

bool is_for_buffer_head(const struct hvsan_event *event)
{
	unsigned int i;

	for (i = 1; i < event->nr_frames && !arch_in_module(event->frames[i]); i++) {
		if (role_of(event->frames[i]) == ROLE_BUFFER_MAKER)
			return true;
	}
	return false;
}

unsigned long caller_behind_wrappers(const struct hvsan_event *event)
{
	unsigned int i = 1;

	while (i < event->nr_frames && role_of(event->frames[i]) == ROLE_WRAPPER)
		i++;
	return i < event->nr_frames ? event->frames[i] : 0;
}
