/* SPDX-License-Identifier: MIT */
/* The kallsyms tables of a kernel that does not exist: _stext, f001 to f298, and _etext. */
#ifndef HVSAN_TESTS_UNIT_SYMBOLS_MADE_UP_H
#define HVSAN_TESTS_UNIT_SYMBOLS_MADE_UP_H

#include <stdbool.h>

#include "arch/ram.h"
#include "util/text.h"

#define NR_MADE_UP 300

void put(struct text *to, uint64_t value, size_t width);
/* The symbols lie 16 bytes apart, from @base on. */
void put_kallsyms(struct text *to, gva_t base, bool offsets_first, bool absolute_per_cpu);
/* The same symbols in the layout of Linux 7.0, for tables that are to lie at @address. */
void put_self_relative_kallsyms(struct text *to, gva_t address, gva_t base);

#endif
