/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Which pages of RAM may hold the kernel's pointers: an enum hvsan_page_use for each. */
#ifndef HVSAN_LEAKS_PAGE_USES_H
#define HVSAN_LEAKS_PAGE_USES_H

#include "abi.h"

int page_uses_init(void);
/* With every other CPU stopped. Returns where the bytes are. */
struct hvsan_range page_uses_update(void);

#endif
