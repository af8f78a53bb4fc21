// SPDX-License-Identifier: MIT
#include "monitor/symbols/image/prototypes.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "monitor/symbols/image/btf.h"
#include "monitor/symbols/image/symbol_list.h"

#define LIST_START '('
#define SEPARATOR "|"
#define MAX_PARAMETERS 32
#define MAX_TYPE_DEPTH 8
#define MAX_NAME 64

struct btf_function {
	const char *name;
	uint32_t prototype;
};

static const char *name_at(const struct btf *btf, uint32_t offset)
{
	return btf__name_by_offset(btf, offset) ?: "";
}

static int compare_functions(const void *a, const void *b)
{
	return strcmp(((const struct btf_function *)a)->name,
		      ((const struct btf_function *)b)->name);
}

int prototypes_read(struct prototypes *prototypes, struct span kernel)
{
	struct btf *btf = kernel_btf_open(kernel);
	uint32_t nr_types = btf ? btf__type_cnt(btf) : 0;

	*prototypes = (struct prototypes){ .btf = btf };
	text_append(&prototypes->lists, "", 1);
	prototypes->functions = calloc(nr_types + 1, sizeof(*prototypes->functions));
	if (!prototypes->functions)
		return -ENOMEM;
	for (uint32_t id = 1; id < nr_types; id++) {
		const struct btf_type *type = btf__type_by_id(btf, id);

		if (btf_is_func(type))
			prototypes->functions[prototypes->count++] =
				(struct btf_function){ name_at(btf, type->name_off), type->type };
	}
	qsort(prototypes->functions, prototypes->count, sizeof(*prototypes->functions),
	      compare_functions);
	return 0;
}

static void spell_type(struct text *to, const struct btf *btf, uint32_t id)
{
	const struct btf_type *type = btf__type_by_id(btf, id);
	int nr_stars = 0;

	for (int depth = 0; depth < MAX_TYPE_DEPTH; depth++) {
		if (!type || !(btf_is_ptr(type) || btf_is_mod(type)))
			break;
		nr_stars += btf_is_ptr(type);
		type = btf__type_by_id(btf, type->type);
	}
	if (type)
		text_printf(to, "%.*s", MAX_NAME,
			    btf_is_void(type) ? "void" : name_at(btf, type->name_off));
	text_printf(to, "%s%.*s", nr_stars ? " " : "", nr_stars, "********");
}

/* A struct of up to two words comes in as many registers. No allocator takes a larger one. */
static void spell_parameter(struct text *to, const struct btf *btf, const struct btf_param *param)
{
	int64_t size = btf__resolve_size(btf, param->type);

	if (size > 0) {
		spell_type(to, btf, param->type);
		text_printf(to, SEPARATOR "%.*s" SEPARATOR, MAX_NAME,
			    name_at(btf, param->name_off));
	}
	if (size > (int64_t)sizeof(uint64_t))
		text_printf(to, SEPARATOR SEPARATOR);
}

static const struct btf_type *find_prototype(const struct prototypes *prototypes, const char *name)
{
	const struct btf_function key = { .name = name }, *first = prototypes->functions;
	const struct btf_function *found =
		bsearch(&key, first, prototypes->count, sizeof(key), compare_functions);

	if (!found || (found > first && !compare_functions(found - 1, &key)) ||
	    (found + 1 < first + prototypes->count && !compare_functions(found + 1, &key)))
		return NULL;
	return btf__type_by_id(prototypes->btf, found->prototype);
}

uint32_t prototypes_add_list(struct prototypes *prototypes, const char *name)
{
	const struct btf_type *prototype = find_prototype(prototypes, name);
	struct text *lists = &prototypes->lists;
	size_t offset = lists->len;

	if (!prototype || !btf_is_func_proto(prototype) || btf_vlen(prototype) > MAX_PARAMETERS ||
	    offset > MAX_KERNEL_STRINGS)
		return 0;
	text_printf(lists, "%c", LIST_START);
	for (unsigned int i = 0; i < btf_vlen(prototype); i++)
		spell_parameter(lists, prototypes->btf, &btf_params(prototype)[i]);
	text_append(lists, "", 1);
	return (uint32_t)offset;
}

struct text prototypes_finish(struct prototypes *prototypes)
{
	btf__free(prototypes->btf);
	free(prototypes->functions);
	return prototypes->lists;
}

static bool is_among(const char *word, size_t len, const char *words)
{
	for (;;) {
		size_t other = strcspn(words, SEPARATOR);

		if (len && other == len && !memcmp(word, words, len))
			return true;
		if (!words[other])
			return false;
		words += other + 1;
	}
}

int parameter_position(const char *list, const char *wanted)
{
	if (*list++ != LIST_START)
		return -ENODATA;
	for (int field = 0; strpbrk(list, SEPARATOR); field++) {
		size_t len = strcspn(list, SEPARATOR);

		if (is_among(list, len, wanted))
			return field / 2;
		list += len + 1;
	}
	return -ENOENT;
}
