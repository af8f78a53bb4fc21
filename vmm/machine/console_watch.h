/* SPDX-License-Identifier: MIT */
/* Reads the console for the ways of ending that a kernel announces nowhere else. */
#ifndef HVSAN_VMM_MACHINE_CONSOLE_WATCH_H
#define HVSAN_VMM_MACHINE_CONSOLE_WATCH_H

#include "vmm/machine/vm.h"

/* Starts out zeroed. */
struct console_watch {
	char line[512];
	size_t len;

	bool doomed; /* the guest is on its way down, for this cause: */
	enum vm_end end;
	char message[512];
	bool over; /* and it will say or do no more */
};

void console_watch_feed(struct console_watch *watch, const char *bytes, size_t len);

#endif
