// SPDX-License-Identifier: MIT
/* An input, read as a series of choices. */
#include "tests/fuzz/fuzz.h"

#define ANYTHING 0xff

struct span take_span(struct span *in, size_t most)
{
	struct span taken = { in->data, min_u64(most, in->size) };

	in->data += taken.size;
	in->size -= taken.size;
	return taken;
}

void take_bytes(struct span *in, void *to, size_t len)
{
	struct span taken = take_span(in, len);

	memset(to, 0, len);
	memcpy(to, taken.data, taken.size);
}

uint64_t take_number(struct span *in, size_t width)
{
	uint64_t value = 0;

	take_bytes(in, &value, width);
	return value;
}

uint64_t take_near(struct span *in, const uint64_t *bases, size_t count)
{
	uint8_t choice = take_number(in, 1);

	if (choice == ANYTHING)
		return take_number(in, 8);
	return bases[choice % count] + take_number(in, 2) % (16 * KIB);
}

uint64_t take_size(struct span *in)
{
	uint8_t choice = take_number(in, 1);

	if (choice == ANYTHING)
		return take_number(in, 8);
	if (choice >= 0xf0)
		return take_number(in, 2);
	return choice >= 0xe0 ? choice % 16 * 4 * KIB : choice;
}

struct span take_copy(struct span *in, size_t most)
{
	struct span taken = take_span(in, most);
	void *copy = malloc(taken.size ?: 1);

	ensure(copy);
	return (struct span){ memcpy(copy, taken.data, taken.size), taken.size };
}

char *take_string(struct span *in)
{
	struct span taken = take_span(in, SIZE_MAX);
	char *copy = strndup((const char *)taken.data, taken.size);

	ensure(copy);
	return copy;
}
