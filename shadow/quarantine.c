// SPDX-License-Identifier: MIT
#include "shadow/quarantine.h"

#include "util/macros.h"

/* What keeping track of an object costs the guest and the monitor, with a margin. */
#define MIN_CHARGE 1024

static uint64_t charge_for(const struct object *object)
{
	return max_u64(object_span(object), MIN_CHARGE);
}

void quarantine_init(struct quarantine *quarantine, uint64_t limit)
{
	TAILQ_INIT(&quarantine->queue);
	quarantine->bytes = 0;
	quarantine->limit = limit;
}

void quarantine_put(struct quarantine *quarantine, struct object *object)
{
	/* One huge buffer must not push out thousands of small objects: it goes first itself. */
	if (object_span(object) > quarantine->limit / 4)
		TAILQ_INSERT_HEAD(&quarantine->queue, object, in_quarantine);
	else
		TAILQ_INSERT_TAIL(&quarantine->queue, object, in_quarantine);
	object->quarantined = true;
	quarantine->bytes += charge_for(object);
}

void quarantine_remove(struct quarantine *quarantine, struct object *object)
{
	if (!object->quarantined)
		return;
	TAILQ_REMOVE(&quarantine->queue, object, in_quarantine);
	object->quarantined = false;
	quarantine->bytes -= charge_for(object);
}

struct object *quarantine_evict(struct quarantine *quarantine, uint64_t keep)
{
	struct object *object = TAILQ_FIRST(&quarantine->queue);

	if (quarantine->bytes <= keep)
		return NULL;
	quarantine_remove(quarantine, object);
	return object;
}
