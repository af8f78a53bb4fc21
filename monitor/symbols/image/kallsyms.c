// SPDX-License-Identifier: MIT
/*
 * The kallsyms tables of a stripped kernel. Nothing points at them, so they are found by their
 * shape. Each starts on an 8-byte boundary in .rodata, or from 7.0 a 4-byte one, in this order:
 *
 *   to 6.3:    offsets, base, count, names, markers, [name order,] tokens, token index
 *   from 6.4:  count, names, markers, tokens, token index, offsets, base, name order
 *   from 7.0:  the same with no base, since each offset counts from its own address
 *
 * A name is a length and that many token numbers, and expands to a type letter and the symbol.
 */
#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "monitor/symbols/image/symbol_list.h"

#define NR_TOKENS 256
#define NAMES_PER_MARKER 256
#define MIN_SYMBOLS 256
/* Few places look like a table without being one, unless the file was made to keep us busy. */
#define MAX_ATTEMPTS 64

/* Positions in @rodata. */
struct kallsyms {
	struct span rodata;
	gva_t rodata_address;
	unsigned int align;
	uint64_t tokens, token_index, names, offsets;
	uint32_t count;
	gva_t base;
	bool self_relative;
	bool unrelocated; /* @base may be left as zero, for the kernel to fill in */
	unsigned int attempts;
};

/* Zero outside .rodata. */
static uint64_t number_at(const struct kallsyms *k, uint64_t position, size_t width)
{
	return span_number(k->rodata, position, width);
}

static uint64_t token_at(const struct kallsyms *k, uint64_t token)
{
	return k->tokens + number_at(k, k->token_index + token * 2, 2);
}

static uint64_t skip_token(const struct kallsyms *k, uint64_t position)
{
	for (size_t len = 0; len < MAX_SYMBOL_NAME && number_at(k, position, 1); len++)
		position++;
	return position + 1;
}

/* @zero is where the token "0" seems to be. A character that is in use is its own token. */
static bool find_tokens(struct kallsyms *k, uint64_t zero)
{
	uint64_t position = zero;

	for (unsigned int token = '0'; token < NR_TOKENS; token++)
		position = skip_token(k, position);
	k->token_index = ALIGN_UP(position, k->align);
	k->tokens = zero - number_at(k, k->token_index + UINT64_C(2) * '0', 2);
	position = k->tokens;
	for (unsigned int token = 0; token < NR_TOKENS; token++) {
		if (token_at(k, token) != position)
			return false;
		position = skip_token(k, position);
	}
	return k->tokens < zero;
}

/* Returns the number of tokens in the name at @position, and moves on to the first of them. */
static uint64_t name_length(const struct kallsyms *k, uint64_t *position)
{
	uint64_t len = number_at(k, (*position)++, 1);

	return len & 0x80 ? (len & 0x7f) | number_at(k, (*position)++, 1) << 7 : len;
}

/* The names are right if markers follow them, and the last marker points where it should. */
static bool names_fit(const struct kallsyms *k)
{
	uint64_t position = k->names, last_marker = 0, markers;

	for (uint32_t i = 0; i < k->count; i++) {
		uint64_t len;

		if (i % NAMES_PER_MARKER == 0)
			last_marker = position - k->names;
		len = name_length(k, &position);
		position += len;
		if (!len || position > k->tokens)
			return false;
	}
	markers = ALIGN_UP(position, k->align);
	return !number_at(k, markers, 4) &&
	       number_at(k, markers + (k->count - 1) / NAMES_PER_MARKER * UINT64_C(4), 4) ==
		       last_marker;
}

/* Four bytes of a name often pass for a count. In that layout, the first marker, 0, tells. */
static bool may_be_count(const struct kallsyms *k, uint64_t count)
{
	uint64_t nr_markers = ALIGN_UP(count, NAMES_PER_MARKER) / NAMES_PER_MARKER;

	if (count < MIN_SYMBOLS || count > MAX_KERNEL_SYMBOLS || count * 2 > k->tokens - k->names)
		return false;
	return k->align != 4 || !number_at(k, k->tokens - nr_markers * 4, 4);
}

static bool find_names(struct kallsyms *k)
{
	for (k->names = ALIGN_DOWN(k->tokens, k->align); k->names; k->names -= k->align) {
		uint64_t count = number_at(k, k->names - k->align, k->align);

		if (!may_be_count(k, count))
			continue;
		if (++k->attempts > MAX_ATTEMPTS)
			break;
		k->count = (uint32_t)count;
		if (names_fit(k))
			return true;
	}
	return false;
}

/*
 * Before 6.15, per-CPU symbols have small absolute addresses. Their offsets are then positive, and
 * all others, so the last one too, count down from -1.
 */
static gva_t address_at(const struct kallsyms *k, uint64_t i)
{
	int32_t last = (int32_t)number_at(k, k->offsets + (k->count - UINT64_C(1)) * 4, 4);
	int64_t offset = (int32_t)number_at(k, k->offsets + i * 4, 4);

	if (k->self_relative)
		return k->rodata_address + k->offsets + i * 4 + (gva_t)offset;
	if (last >= 0)
		return k->base + (uint32_t)offset;
	return offset >= 0 ? (gva_t)offset : k->base + (gva_t)(-1 - offset);
}

static bool addresses_ascend(const struct kallsyms *k)
{
	for (uint32_t i = 1; i < k->count; i++) {
		if (address_at(k, i) < address_at(k, i - 1))
			return false;
	}
	return true;
}

static bool offsets_fit(struct kallsyms *k, uint64_t position, uint64_t size)
{
	k->offsets = position;
	k->base = number_at(k, position + size, sizeof(k->base));
	if ((k->base < BIT(63) && (k->base || !k->unrelocated)) ||
	    !span_at(k->rodata, position, size))
		return false;
	return addresses_ascend(k) && address_at(k, k->count - 1) > k->base;
}

static bool find_offsets(struct kallsyms *k)
{
	uint64_t size = ALIGN_UP(k->count * UINT64_C(4), k->align);

	k->offsets = k->token_index + NR_TOKENS * UINT64_C(2);
	k->self_relative = k->align == 4;
	if (k->self_relative)
		return span_at(k->rodata, k->offsets, size) && addresses_ascend(k);
	return offsets_fit(k, k->offsets, size) ||
	       offsets_fit(k, k->names - k->align - sizeof(k->base) - size, size);
}

static bool find_tables(struct kallsyms *k, unsigned int align)
{
	static const char digits[] = { '0', 0, '1', 0, '2', 0, '3', 0, '4', 0,
				       '5', 0, '6', 0, '7', 0, '8', 0, '9', 0 };
	const uint8_t *start = k->rodata.data, *at = start;

	k->align = align;
	k->attempts = 0;
	while (++k->attempts <= MAX_ATTEMPTS) {
		at = memmem(at, k->rodata.size - (size_t)(at - start), digits, sizeof(digits));
		if (!at)
			break;
		if (find_tokens(k, (uint64_t)(at - start)) && find_names(k) && find_offsets(k))
			return true;
		at += sizeof(digits);
	}
	return false;
}

/* Expands the name at @position into @to, and moves past it. Returns its length. */
static size_t expand_name(const struct kallsyms *k, uint64_t *position, char *to, size_t size)
{
	size_t len = 0;

	for (uint64_t left = name_length(k, position); left; left--) {
		uint64_t at = token_at(k, number_at(k, (*position)++, 1));

		while (len < size - 1 && (to[len] = (char)number_at(k, at++, 1)))
			len++;
	}
	to[len] = '\0';
	return len;
}

int read_kallsyms(struct span rodata, gva_t address, bool unrelocated, struct symbol_list *list)
{
	struct kallsyms k = { .rodata = rodata,
			      .rodata_address = address,
			      .unrelocated = unrelocated };
	uint64_t position;

	if (!k.rodata.size || !(find_tables(&k, 8) || find_tables(&k, 4)))
		return -ENOENT;
	list->symbols = calloc(k.count, sizeof(*list->symbols));
	if (!list->symbols)
		return -ENOMEM;
	position = k.names;
	for (uint32_t i = 0; i < k.count && list->strings.len < MAX_KERNEL_STRINGS; i++) {
		char name[1 + MAX_SYMBOL_NAME];
		size_t len = expand_name(&k, &position, name, sizeof(name));

		list->symbols[list->count++] = (struct symbol_entry){
			.address = address_at(&k, i),
			.name = (uint32_t)list->strings.len,
			.is_code = name[0] && strchr("tTwW", name[0]),
			.is_global = !!isupper((unsigned char)name[0]),
		};
		/* Without the type letter, but with the terminator. */
		text_append(&list->strings, name + 1, len);
	}
	return list->strings.failed ? -ENOMEM : 0;
}
