// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The entropy device. */
#include <linux/virtio_ids.h>
#include <sys/param.h>
#include <sys/random.h>

#include "machine/virtio/devices.h"
#include "machine/virtio/virtio.h"

/* A device may give less than it is asked for. */
#define MAX_ANSWER 4096

static void rng_work(struct virtio *virtio)
{
	struct chain chain;

	while (virtq_peek(virtio, 0, &chain)) {
		uint8_t bytes[MAX_ANSWER];
		ssize_t len = getrandom(bytes, MIN(chain.out.len, sizeof(bytes)), 0);

		virtq_finish(virtio, 0, buffers_put(&chain.out, bytes, MAX(len, 0)));
	}
}

static const struct virtio_type rng_type = {
	.name = "virtio-rng",
	.id = VIRTIO_ID_RNG,
	.work = rng_work,
};

struct device *virtio_rng_create(struct storage *storage, struct error *error)
{
	return virtio_create(sizeof(struct virtio), &rng_type, 1, storage, error);
}
