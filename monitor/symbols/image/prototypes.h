/* SPDX-License-Identifier: MIT */
/*
 * The parameters of a kernel's functions, from its BTF, as text that an index can keep.
 *
 * A list has one entry for each word that a call passes: the type, the name, and a '|' after each.
 * Types have no qualifiers and no "struct", so that of kmem_cache_free() is
 *
 *	(kmem_cache *|s|void *|x|
 */
#ifndef HVSAN_MONITOR_SYMBOLS_IMAGE_PROTOTYPES_H
#define HVSAN_MONITOR_SYMBOLS_IMAGE_PROTOTYPES_H

#include "util/mapping.h"
#include "util/text.h"

struct prototypes {
	struct btf *btf;
	struct btf_function *functions; /* by name */
	size_t count;
	struct text lists; /* each is terminated, and the first is empty */
};

/* A kernel with no BTF has no prototypes, which is no error. Always call prototypes_finish(). */
int prototypes_read(struct prototypes *prototypes, struct span kernel);
/* Add the list of the function @name. Returns its offset; 0 if there is none, or several. */
uint32_t prototypes_add_list(struct prototypes *prototypes, const char *name);
/* Returns the lists, and frees the rest. */
struct text prototypes_finish(struct prototypes *prototypes);

/*
 * The position in @list of the first parameter whose type or name is among @wanted, which are
 * separated by '|'. -ENOENT if there is none, and -ENODATA if @list is empty.
 */
int parameter_position(const char *list, const char *wanted);

#endif
