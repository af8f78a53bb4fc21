/* SPDX-License-Identifier: MIT */
/* Freed objects whose memory is held back from reuse, oldest first. */
#ifndef HVSAN_SHADOW_QUARANTINE_H
#define HVSAN_SHADOW_QUARANTINE_H

#include "shadow/object.h"

struct quarantine {
	TAILQ_HEAD(, object) queue;
	uint64_t bytes; /* of whole spans */
	uint64_t limit;
};

void quarantine_init(struct quarantine *quarantine, uint64_t limit);
void quarantine_put(struct quarantine *quarantine, struct object *object);
/* Does nothing if @object is not in it. */
void quarantine_remove(struct quarantine *quarantine, struct object *object);
/* Take out the next object to go, or return NULL if no more than @keep bytes are held. */
struct object *quarantine_evict(struct quarantine *quarantine, uint64_t keep);

#endif
