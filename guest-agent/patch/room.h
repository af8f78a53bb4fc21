/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Finding memory for a twin, which holds the probes, and for their tallies. */
#ifndef HVSAN_PATCH_ROOM_H
#define HVSAN_PATCH_ROOM_H

#include <linux/mutex.h>

#include "guest_shadow/bounds.h"

/* The monitor works on one patch at a time. */
extern struct mutex patch_mutex;

struct twin_room {
	void *memory, *tallies;
	unsigned long size;
};

/* With the bounds of the kernel's text. */
int room_init(unsigned long text_start, unsigned long text_end);
/* For the message that begins a patch. */
u64 patch_flags(void);
/* After that message: have the twin planned and written, for the code from @low to @high. */
bool twin_make(struct twin_room *room, unsigned long low, unsigned long high, bool of_kernel);
void twin_free(const struct twin_room *room);

#endif
