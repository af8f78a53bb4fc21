/* SPDX-License-Identifier: MIT */
/* A machine around the device under test, which notes all that the device asks of it. */
#ifndef HVSAN_TESTS_UNIT_DEVICES_RIG_H
#define HVSAN_TESTS_UNIT_DEVICES_RIG_H

#include <stdatomic.h>

#include "util/text.h"
#include "vmm/devices/virtio/queue.h"

#define RIG_RAM_SIZE (64 * KIB)
#define RIG_QUEUE_SIZE 8
/* The rings of the one queue, and where buffers can go. */
#define RIG_DESC 0x000
#define RIG_AVAIL 0x100
#define RIG_USED 0x200
#define RIG_DATA 0x1000

/* Each test has a process, and so a rig, of its own. */
extern struct rig {
	struct device_host host;
	struct guest_ram ram;
	uint8_t *memory;
	struct vring vring;

	uint64_t irq_lines;
	atomic_uint msis;
	uint32_t msi_data;
	struct text dma; /* "r1000+4 w2000+8 " */
	struct error abort;
} rig;

void rig_start(void);
void rig_stop(void);

/* Offer these descriptors, as they are, with the first at the head. */
void rig_offer(const struct vring_desc *descs, size_t count);

#endif
