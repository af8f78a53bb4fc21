// SPDX-License-Identifier: MIT
/* Entropy from the host. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/random.h>

#include "vmm/devices/virtio/devices.h"

static void answer(struct virtio_device *device, struct virtq_chain *chain)
{
	uint8_t bytes[256]; /* getrandom() never cuts this much short */
	ssize_t len = getrandom(bytes, min_u64(sizeof(bytes), chain->writable.left), 0);

	if (len > 0)
		virtq_write(chain, bytes, len);
}

static void rng_notify(struct virtio_device *device, unsigned int queue)
{
	virtio_serve(device, queue, answer);
}

static void rng_destroy(struct virtio_device *device)
{
	free(device);
}

static const struct virtio_type rng_type = {
	.id = VIRTIO_ID_RNG,
	.pci_class = 0xff0000,
	.queue_sizes = { 8 },
	.notify = rng_notify,
	.destroy = rng_destroy,
};

int virtio_rng_create(struct pci_bus *bus, struct error *err)
{
	struct virtio_device *device = calloc(1, sizeof(*device));
	int ret;

	if (!device)
		return fail(err, -ENOMEM, "out of memory for the entropy device");
	device->type = &rng_type;
	snprintf(device->name, sizeof(device->name), "virtio-rng");
	ret = virtio_plug(device, bus, err);
	if (ret)
		rng_destroy(device);
	return ret;
}
