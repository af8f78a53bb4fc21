// SPDX-License-Identifier: MIT
#include "monitor/inspect/layout.h"

#include <bpf/btf.h>
#include <string.h>

#define MAX_NESTING 8

/*
 * The offset of the member of *@id whose name is the first @len bytes of @name, which may lie in an
 * unnamed struct or union. *@id becomes the member's type.
 */
/* NOLINTNEXTLINE(misc-no-recursion): @depth bounds it */
static long find_member(const struct btf *btf, int *id, const char *name, size_t len, int depth)
{
	const struct btf_type *type = btf__type_by_id(btf, btf__resolve_type(btf, *id));

	if (!type || !btf_is_composite(type) || depth > MAX_NESTING)
		return -1;
	for (unsigned int i = 0; i < btf_vlen(type); i++) {
		const struct btf_member *member = btf_members(type) + i;
		const char *found = btf__name_by_offset(btf, member->name_off) ?: "";
		long within = strlen(found) == len && !strncmp(found, name, len) ? 0 : -1;

		*id = (int)member->type;
		if (!found[0])
			within = find_member(btf, id, name, len, depth + 1);
		if (within >= 0)
			return btf_member_bit_offset(type, i) / 8 + within;
	}
	return -1;
}

long layout_offset(const struct btf *btf, const char *type, const char *path)
{
	int id = btf__find_by_name_kind(btf, type, BTF_KIND_STRUCT);
	long offset = 0;

	while (*path) {
		size_t len = strcspn(path, ".");
		long within = id > 0 ? find_member(btf, &id, path, len, 0) : -1;

		if (within < 0)
			return -1;
		offset += within;
		path += len + (path[len] == '.');
	}
	return offset;
}
