/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Linking modules against the agent's functions as they load. */
#ifndef HVSAN_IMPORTS_LINK_H
#define HVSAN_IMPORTS_LINK_H

#include <linux/types.h>

int imports_init(void);
/* Whether the watched modules are patched, and have their calls of the library checked too. */
bool modules_get_checks(void);

#endif
