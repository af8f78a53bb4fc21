/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Turning the checks off for the current task, as kasan_disable_current() does. */
#ifndef HVSAN_CORE_UNCHECKED_H
#define HVSAN_CORE_UNCHECKED_H

#include <linux/types.h>

int unchecked_init(void);

/* They nest, and in an interrupt they hold for that interrupt alone. */
void checks_disable_current(void);
void checks_enable_current(void);
bool checks_are_disabled(void);

#endif
