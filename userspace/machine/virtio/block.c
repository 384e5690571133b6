// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The block device. Its disk serves the queue, on the direct path or the other. */
#include <linux/virtio_ids.h>

#include "machine/virtio/devices.h"
#include "machine/virtio/virtio.h"

_Static_assert(DISK_QUEUE_SIZE == VIRTIO_QUEUE_SIZE, "the transport offers one size of queue");

struct block {
	struct virtio virtio;
	struct disk *disk;
};

static struct disk *disk_of(struct virtio *virtio)
{
	return ((struct block *)virtio)->disk;
}

static void block_destroy(struct virtio *virtio)
{
	if (disk_of(virtio))
		disk_close(disk_of(virtio));
}

static void block_start(struct virtio *virtio)
{
	const struct virtq *ring = &virtio->state.queues[0];
	struct disk_queue queue = { .descriptors = ring->descriptors,
				    .available = ring->available,
				    .used = ring->used,
				    .size = ring->size,
				    .features = virtio->state.features,
				    .signal = virtio_queue_signal(virtio, 0) };

	disk_start_queue(disk_of(virtio), &queue);
}

static void block_reset(struct virtio *virtio)
{
	disk_stop_queue(disk_of(virtio));
}

static void block_set_quiesced(struct virtio *virtio, bool quiesced)
{
	if (quiesced)
		disk_quiesce(disk_of(virtio));
	else
		disk_resume(disk_of(virtio));
}

static void block_set_direct(struct virtio *virtio, bool direct)
{
	disk_set_direct(disk_of(virtio), direct);
}

static bool block_broken(struct virtio *virtio)
{
	return disk_broken(disk_of(virtio));
}

static void block_transfer(struct virtio *virtio, struct archive *archive)
{
	disk_transfer(disk_of(virtio), archive);
}

static const struct virtio_type block_type = {
	.name = "virtio-blk",
	.id = VIRTIO_ID_BLOCK,
	.config_size = DISK_CONFIG_SIZE,
	.destroy = block_destroy,
	.start = block_start,
	.reset = block_reset,
	.transfer = block_transfer,
	.set_quiesced = block_set_quiesced,
	.set_direct = block_set_direct,
	.broken = block_broken,
};

struct device *virtio_block_create(const struct disk_options *options, struct storage *storage,
				   struct error *error)
{
	struct block *block = virtio_create(sizeof(*block), &block_type, 1, storage, error);

	if (!block)
		return NULL;
	block->disk = disk_open(options, &block->virtio.device, error);
	if (!block->disk) {
		virtio_destroy(&block->virtio);
		return NULL;
	}
	block->virtio.features = disk_features(block->disk);
	disk_config_space(block->disk, block->virtio.state.config);
	return &block->virtio.device;
}

struct disk *virtio_block_disk(struct device *device)
{
	struct block *block = virtio_of(device, &block_type);

	return block ? block->disk : NULL;
}
