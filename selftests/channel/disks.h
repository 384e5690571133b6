/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* A guest with one disk on a real bus, and the guest's side of a virtqueue. */
#ifndef SELFTESTS_CHANNEL_DISKS_H
#define SELFTESTS_CHANNEL_DISKS_H

#include <linux/virtio_blk.h>
#include <linux/virtio_ring.h>

#include "machine/devices/bus.h"
#include "machine/devices/disk.h"
#include "rig.h"

#define NR_BLOCKS 4096U
#define IMAGE_SIZE (NR_BLOCKS * DISK_BLOCK_SIZE)

#define QUEUE_SIZE 16
#define DESCRIPTORS 0x20000
#define AVAILABLE 0x21000
#define USED 0x22000
#define INDICATOR 0x23000
#define SUMMARY 0x23100

struct stand {
	struct guest guest;
	struct bus *bus;
	struct disk *disk;
	char path[32];
	int image;
	u8 model[IMAGE_SIZE]; /* what the image should hold */
};

/* Makes a random image, and attaches it as subchannel 0, enabled. */
void stand_create(struct stand *stand, bool virtio, bool direct, struct disk_options options);
void stand_destroy(struct stand *stand);
bool image_is_as_modelled(struct stand *stand);

/* Resets the rings and the device's side of them. */
void start_queue(struct stand *stand, u64 features);

static inline struct vring rings(const struct stand *stand)
{
	u8 *storage = stand->guest.storage;

	return (struct vring){ QUEUE_SIZE, (void *)(storage + DESCRIPTORS),
			       (void *)(storage + AVAILABLE), (void *)(storage + USED) };
}

#endif
