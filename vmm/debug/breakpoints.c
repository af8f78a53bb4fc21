// SPDX-License-Identifier: MIT
#include "vmm/debug/breakpoints.h"

#include <errno.h>
#include <string.h>

const struct breakpoint *breakpoint_at(const struct breakpoints *list, gva_t pc)
{
	for (unsigned int i = 0; i < list->count; i++)
		if (list->items[i].pc == pc)
			return &list->items[i];
	return NULL;
}

int breakpoints_read(const struct breakpoints *list, struct address_space space, gva_t address,
		     uint8_t *to, size_t len)
{
	int ret = gva_read(space.ram, space.cpu, address, to, len);

	for (const struct breakpoint *b = list->items; !ret && b < list->items + list->count; b++)
		for (size_t i = 0; i < b->size; i++)
			if (b->pc + i - address < len)
				to[b->pc + i - address] = b->original[i];
	return ret;
}

int write_code(struct address_space space, gva_t address, const uint8_t *from, size_t len)
{
	for (size_t i = 0; i < len; i++) {
		struct translation where;
		char *host = NULL;

		if (!gva_translate(space.ram, space.cpu, address + i, &where))
			host = ram_at(space.ram, where.gpa, 1);
		if (!host)
			return -EFAULT;
		*host = (char)from[i];
		__builtin___clear_cache(host, host + 1);
	}
	return 0;
}

int breakpoint_insert(struct breakpoints *list, struct address_space space, gva_t pc, gva_t shown)
{
	struct breakpoint new = { .pc = pc, .shown = shown };

	if (breakpoint_at(list, pc))
		return 0;
	if (list->count == MAX_BREAKPOINTS)
		return -ENOSPC;
	if (gva_is_user(space.cpu, pc) ||
	    breakpoints_read(list, space, pc, new.original, sizeof(new.original)))
		return -EFAULT;
	memcpy(new.patch, new.original, sizeof(new.patch));
	new.size = make_breakpoint(pc, new.patch);
	if (!new.size)
		return -EINVAL;
	list->items[list->count++] = new;
	return write_code(space, pc, new.patch, new.size);
}

void breakpoint_remove(struct breakpoints *list, struct address_space space, gva_t shown)
{
	const struct breakpoint *old = list->items;
	uint8_t now[MAX_BREAKPOINT_SIZE];

	while (old < list->items + list->count && old->shown != shown)
		old++;
	if (old == list->items + list->count)
		return;
	/* The module may have gone, and its memory be another's. */
	if (!gva_read(space.ram, space.cpu, old->pc, now, old->size) &&
	    !memcmp(now, old->patch, old->size))
		write_code(space, old->pc, old->original, old->size);
	list->items[old - list->items] = list->items[--list->count];
}
