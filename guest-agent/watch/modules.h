/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Following the watched modules as they come and go. */
#ifndef HVSAN_WATCH_MODULES_H
#define HVSAN_WATCH_MODULES_H

#include <linux/types.h>

int watch_modules_init(void);
/* The names of those that are loaded, a line each. Returns the length. */
int watch_list_modules(char *buffer, size_t size);

#endif
