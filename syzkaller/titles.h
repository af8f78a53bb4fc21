/* SPDX-License-Identifier: MIT */
/*
 * The manager takes a KASAN report for garbled unless it names a function, has a call trace, and
 * tells of an access or a bad free.
 */
#ifndef HVSAN_SYZKALLER_TITLES_H
#define HVSAN_SYZKALLER_TITLES_H

#include "util/text.h"

/*
 * Append the whole lines of @console to @to, with what it misses, and take them out of
 * @console.
 */
void titles_translate(struct text *to, struct text *console);

#endif
