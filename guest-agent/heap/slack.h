/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The pattern in an object's slack, which shows at the free what an open page let by. */
#ifndef HVSAN_HEAP_SLACK_H
#define HVSAN_HEAP_SLACK_H

#include "modes/mode.h"

struct slack_range {
	u8 *from, *to;
};

/* What has the pattern before the object. */
struct slack_range slack_before(const struct layout *layout);
/* @intact has been found to hold it, and has been closed since. It may be empty. */
void slack_fill(const struct layout *layout, struct slack_range intact);
/* Put zeros in the place of the pattern, for others to see. */
void slack_clear(const struct layout *layout);
/* The first byte that has been overwritten, or NULL. */
const u8 *slack_find_damage(const struct layout *layout);

#endif
