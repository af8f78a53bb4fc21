// SPDX-License-Identifier: MIT
/*
 * resolve-hooks IMAGE DIR: unpack a kernel into DIR, and look up the agent's table of allocator
 * functions in it, as the agent would have the monitor do. Some kernels come with no headers, so no
 * agent can be built for them.
 *
 * Prints a line for each function that would be hooked, such as "kfree slab_free POINTER=0", and
 * one that starts with "refused" for each reason that the agent would give up.
 */
#include <errno.h>
#include <stdio.h>

#include "guest-agent/hooks/arguments.h"
#include "monitor/symbols/symbols.h"

#define MAX_NAMES 4
#define MAX_ARGS 9

/* Debian's kernels have every option that the table asks about. With BTF, order does not matter. */
#define BY(name) .handler = #name
#define OPTIONAL .optional = true
#define NEEDED_WITH(option) .optional = false
#define ONLY_WITH(function) .only_with = (function), OPTIONAL
#define UNLESS(function) .unless = (function)
#define STORE_IN(pointer) .stored = true
#define THEN_ALIGNMENT MAYBE(ALIGNMENT),
#define THEN_BUCKETS
#define THEN_LIST MAYBE(LIST),
#define THEN_ORDER MAYBE(ORDER),
#define THEN_TOKEN

static const struct row {
	const char *names[MAX_NAMES];
	const char *handler;
	uint8_t args[MAX_ARGS];
	bool optional, stored;
	const char *only_with, *unless;
} rows[] = {
#include "guest-agent/hooks/functions.h"
};

#define DESCRIBE_KIND(name, member, spellings) [name] = { #name, spellings },

static const struct {
	const char *name, *spellings;
} kinds[] = { ARGUMENT_KINDS(DESCRIBE_KIND) };

static void print_arguments(const struct symbols *symbols, const struct row *row, const char *name)
{
	printf("%s %s", name, row->handler);
	for (size_t i = 0; i < MAX_ARGS; i++) {
		unsigned int kind = row->args[i] & ~MAY_BE_ABSENT;
		int position;

		if (kind == OTHER)
			continue;
		position = symbols_parameter(symbols, name, kinds[kind].spellings);
		if (position >= 0)
			printf(" %s=%d", kinds[kind].name, position);
		else if (position == -ENODATA)
			printf(" %s=unknown", kinds[kind].name);
		else if (!(row->args[i] & MAY_BE_ABSENT))
			printf("\nrefused: %s has no %s", name, kinds[kind].name);
	}
	printf("\n");
}

static void resolve(const struct symbols *symbols, const struct row *row)
{
	if ((row->only_with && !symbols_address(symbols, row->only_with)) ||
	    (row->unless && symbols_address(symbols, row->unless)))
		return;
	for (size_t i = 0; i < MAX_NAMES && row->names[i]; i++) {
		if (symbols_address(symbols, row->names[i])) {
			print_arguments(symbols, row, row->names[i]);
			return;
		}
	}
	if (!row->optional)
		printf("refused: there is no %s\n", row->names[0]);
}

int main(int argc, char **argv)
{
	struct error err = { .text = "usage: resolve-hooks IMAGE DIR" };
	struct kernel_image image;
	struct symbols *symbols;

	if (argc != 3 || kernel_image_unpack(argv[1], argv[2], &err) ||
	    kernel_image_open(&image, argv[2], &err) || symbols_create(&symbols, &image, &err)) {
		fprintf(stderr, "%s\n", err.text);
		return 1;
	}
	for (size_t i = 0; i < ARRAY_SIZE(rows); i++)
		resolve(symbols, &rows[i]);
	symbols_destroy(symbols);
	kernel_image_close(&image);
	return 0;
}
