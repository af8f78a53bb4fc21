// SPDX-License-Identifier: MIT
#include <hvsan.h>
#include <linux/spinlock.h>
#include <linux/vmalloc.h>

#include "pool.h"

#define POOL_BYTES (4 * PAGE_SIZE)

struct cell {
	struct cell *next; /* never handed out, so it is each message's redzone as well */
	char message[POOL_MAX_MESSAGE];
};

static DEFINE_SPINLOCK(lock);
static struct cell *cells;
static struct cell *head, *tail; /* first in, first out: a freed cell stays freed for long */

int pool_create(void)
{
	struct cell *cell;

	cells = vzalloc(POOL_BYTES);
	if (!cells)
		return -ENOMEM;
	head = cells;
	tail = cells + POOL_BYTES / sizeof(*cells) - 1;
	for (cell = head; cell < tail; cell++)
		cell->next = cell + 1;
	hvsan_pool_register("msgpool", cells, POOL_BYTES);
	return 0;
}

void pool_destroy(void)
{
	hvsan_pool_unregister(cells, POOL_BYTES);
	vfree(cells);
}

void *pool_get(size_t size)
{
	struct cell *cell = NULL;

	spin_lock(&lock);
	if (size <= POOL_MAX_MESSAGE && head != tail) {
		cell = head;
		hvsan_disable_current();
		head = cell->next;
		hvsan_enable_current();
		hvsan_pool_alloc(cell->message, size);
	}
	spin_unlock(&lock);
	return cell ? cell->message : NULL;
}

void pool_put(void *message)
{
	struct cell *cell = message - offsetof(struct cell, message);

	if (!hvsan_pool_free(message))
		return;
	spin_lock(&lock);
	hvsan_disable_current();
	tail->next = cell;
	hvsan_enable_current();
	tail = cell;
	spin_unlock(&lock);
}
