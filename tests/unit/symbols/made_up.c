// SPDX-License-Identifier: MIT
#include "tests/unit/symbols/made_up.h"

void put(struct text *to, uint64_t value, size_t width)
{
	text_append(to, &value, width);
}

static void align(struct text *to, size_t alignment)
{
	put(to, 0, -to->len % alignment);
}

static void put_offsets(struct text *to, gva_t base, bool absolute_per_cpu)
{
	for (uint64_t i = 0; i < NR_MADE_UP; i++)
		put(to, absolute_per_cpu ? ~(i * 16) : i * 16, 4);
	align(to, 8);
	put(to, base, 8);
}

/* Symbol 1 has a name so long that its length takes two bytes. Each character is its own token. */
static void put_names_and_tokens(struct text *to, size_t alignment)
{
	uint64_t names = to->len + alignment, marker = 0;

	put(to, NR_MADE_UP, alignment);
	for (int i = 0; i < NR_MADE_UP; i++) {
		marker = i == 256 ? to->len - names : marker;
		if (i == 0 || i == NR_MADE_UP - 1) {
			text_printf(to, "\7T_%ctext", i ? 'e' : 's');
			continue;
		}
		put(to, i == 1 ? 0x01c8 : 5, i == 1 ? 2 : 1);
		text_printf(to, "Tf%0*d", i == 1 ? 198 : 3, i);
	}
	align(to, alignment);
	put(to, marker << 32, 8);
	for (uint64_t token = 0; token < 256; token++)
		put(to, token ?: '_', 2);
	for (uint64_t token = 0; token < 256; token++)
		put(to, token * 2, 2);
}

void put_kallsyms(struct text *to, gva_t base, bool offsets_first, bool absolute_per_cpu)
{
	if (offsets_first)
		put_offsets(to, base, absolute_per_cpu);
	put_names_and_tokens(to, 8);
	if (!offsets_first)
		put_offsets(to, base, absolute_per_cpu);
}

void put_self_relative_kallsyms(struct text *to, gva_t address, gva_t base)
{
	put_names_and_tokens(to, 4);
	for (uint64_t i = 0; i < NR_MADE_UP; i++)
		put(to, base + i * 16 - (address + to->len), 4);
}
