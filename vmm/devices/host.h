/* SPDX-License-Identifier: MIT */
/* All that a device may ask of the machine around it. Any thread may call these. */
#ifndef HVSAN_VMM_DEVICES_HOST_H
#define HVSAN_VMM_DEVICES_HOST_H

#include <stdbool.h>

#include "arch/ram.h"
#include "util/error.h"

struct device_host {
	const struct guest_ram *ram;
	void *context;
	void (*set_irq)(void *context, unsigned int line, bool level);
	void (*send_msi)(void *context, uint64_t address, uint32_t data);
	/* @device is about to read or write these bytes of RAM. */
	void (*check_dma)(void *context, const char *device, gpa_t gpa, uint64_t len, bool write);
	bool (*is_watched)(void *context, gpa_t gpa);
	/* The device cannot go on, so neither can the run. */
	void (*abort_run)(void *context, int code, const struct error *err);
};

#endif
