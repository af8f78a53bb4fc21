/* SPDX-License-Identifier: MIT */
/* A private allocator of small messages. To KASAN, all of them would be one big object. */
#ifndef MSGPOOL_POOL_H
#define MSGPOOL_POOL_H

#include <linux/types.h>

#define POOL_MAX_MESSAGE 56

int pool_create(void);
void pool_destroy(void);
void *pool_get(size_t size);
void pool_put(void *message);

#endif
