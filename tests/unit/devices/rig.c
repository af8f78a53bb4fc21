// SPDX-License-Identifier: MIT
#include "tests/unit/devices/rig.h"

#include <stdlib.h>
#include <string.h>

struct rig rig;

static void set_irq(void *context, unsigned int line, bool level)
{
	rig.irq_lines = (rig.irq_lines & ~BIT(line)) | (level ? BIT(line) : 0);
}

static void send_msi(void *context, uint64_t address, uint32_t data)
{
	rig.msi_data = data;
	rig.msis++;
}

static void check_dma(void *context, const char *device, gpa_t gpa, uint64_t len, bool write)
{
	text_printf(&rig.dma, "%c%jx+%ju ", write ? 'w' : 'r', (uintmax_t)gpa.raw, (uintmax_t)len);
}

static bool is_watched(void *context, gpa_t gpa)
{
	return false;
}

static void abort_run(void *context, int code, const struct error *err)
{
	rig.abort = *err;
}

void rig_start(void)
{
	/* From the heap, so that the sanitizer sees a step outside. */
	rig.memory = calloc(1, RIG_RAM_SIZE);
	rig.ram = (struct guest_ram){ .banks = { { GPA(0), RIG_RAM_SIZE, rig.memory } },
				      .nr_banks = 1 };
	rig.host = (struct device_host){
		.ram = &rig.ram,
		.set_irq = set_irq,
		.send_msi = send_msi,
		.check_dma = check_dma,
		.is_watched = is_watched,
		.abort_run = abort_run,
	};
	rig.vring.desc = (void *)(rig.memory + RIG_DESC);
	rig.vring.avail = (void *)(rig.memory + RIG_AVAIL);
	rig.vring.used = (void *)(rig.memory + RIG_USED);
}

void rig_stop(void)
{
	text_free(&rig.dma);
	free(rig.memory);
}

void rig_offer(const struct vring_desc *descs, size_t count)
{
	memcpy(rig.vring.desc, descs, count * sizeof(*descs));
	rig.vring.avail->ring[rig.vring.avail->idx++ % RIG_QUEUE_SIZE] = 0;
}
