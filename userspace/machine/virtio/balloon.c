// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The memory balloon. The host takes back the pages that the guest puts in it, and those that the
 * guest reports as free. They come back by being touched, so deflating needs no work.
 */
#include <linux/virtio_balloon.h>
#include <string.h>
#include <sys/param.h>

#include "machine/virtio/devices.h"
#include "machine/virtio/virtio.h"

/*
 * The queue for reports comes after those for statistics and hints, if the driver has taken these.
 * The device never asks for either, but offers both: where one is left out, Debian 12's kernel
 * renumbers the queues and not their indicators, and waits for ever for its first report.
 */
#define UNUSED_QUEUES \
	(FEATURE(VIRTIO_BALLOON_F_STATS_VQ) | FEATURE(VIRTIO_BALLOON_F_FREE_PAGE_HINT))
#define INFLATE 0
#define DEFLATE 1
#define NR_QUEUES 5

#define TARGET offsetof(struct virtio_balloon_config, num_pages)
#define ACTUAL offsetof(struct virtio_balloon_config, actual)

/* Bounds the time that one request takes. Linux sends 256 at once. */
#define MAX_FRAMES 4096

struct balloon {
	struct virtio virtio;
	bool target_changed; /* and the guest has not been told */
};

/* The whole frames of a range. */
static void release(struct virtio *virtio, uint64_t start, uint64_t end)
{
	start = roundup(start, FRAME_SIZE);
	end -= end % FRAME_SIZE;
	if (start < end && storage_holds(virtio->storage, start, end - start) &&
	    storage_discard(virtio->storage, start, end - start))
		vmm_machine_stored(device_vmm(&virtio->device), start, end - start);
}

/* Linux lists neighbours in either order, and each run of them costs a system call. */
static void inflate(struct virtio *virtio, struct buffers *list)
{
	uint64_t start = 0, end = 0;
	uint32_t frame;

	buffers_limit(list, MAX_FRAMES * sizeof(frame));
	while (buffers_take(list, &frame, sizeof(frame)) == sizeof(frame)) {
		uint64_t address = frame * FRAME_SIZE;

		if (address != end && address + FRAME_SIZE != start) {
			release(virtio, start, end);
			start = end = address;
		}
		start = MIN(start, address);
		end = MAX(end, address + FRAME_SIZE);
	}
	release(virtio, start, end);
}

static void report(struct virtio *virtio, const struct buffers *pages)
{
	for (int i = 0; i < pages->count; i++) {
		uint64_t start = (uint8_t *)pages->parts[i].iov_base - virtio->storage->base;

		release(virtio, start, start + pages->parts[i].iov_len);
	}
}

static void balloon_work(struct virtio *virtio)
{
	unsigned int reports = 2 + __builtin_popcountll(virtio->state.features & UNUSED_QUEUES);
	struct balloon *balloon = (struct balloon *)virtio;
	struct chain chain;

	if (balloon->target_changed)
		virtio_config_changed(virtio);
	balloon->target_changed = false;
	while (virtq_peek(virtio, INFLATE, &chain)) {
		inflate(virtio, &chain.in);
		virtq_finish(virtio, INFLATE, 0);
	}
	while (virtq_peek(virtio, DEFLATE, &chain))
		virtq_finish(virtio, DEFLATE, 0);
	while (virtq_peek(virtio, reports, &chain)) {
		report(virtio, &chain.out);
		virtq_finish(virtio, reports, 0);
	}
}

static void balloon_transfer(struct virtio *virtio, struct archive *archive)
{
	ARCHIVE(archive, ((struct balloon *)virtio)->target_changed);
}

static const struct virtio_type balloon_type = {
	.name = "virtio-balloon",
	.id = VIRTIO_ID_BALLOON,
	.config_size = sizeof(struct virtio_balloon_config),
	.first_writable = ACTUAL,
	.nr_writable = sizeof(uint32_t),
	.work = balloon_work,
	.transfer = balloon_transfer,
};

struct device *virtio_balloon_create(struct storage *storage, struct error *error)
{
	struct virtio *virtio =
		virtio_create(sizeof(struct balloon), &balloon_type, NR_QUEUES, storage, error);

	if (!virtio)
		return NULL;
	virtio->features |= FEATURE(VIRTIO_BALLOON_F_DEFLATE_ON_OOM) |
			    FEATURE(VIRTIO_BALLOON_F_REPORTING) | UNUSED_QUEUES;
	return &virtio->device;
}

void virtio_balloon_set(struct device *device, uint64_t size)
{
	struct balloon *balloon = virtio_of(device, &balloon_type);
	uint32_t frames = size / FRAME_SIZE;

	virtio_lock(&balloon->virtio);
	memcpy(balloon->virtio.state.config + TARGET, &frames, sizeof(frames));
	balloon->target_changed = true;
	worker_wake(&balloon->virtio);
	virtio_unlock(&balloon->virtio);
}

uint64_t virtio_balloon_size(struct device *device)
{
	struct virtio *virtio = virtio_of(device, &balloon_type);
	uint32_t frames;

	virtio_lock(virtio);
	memcpy(&frames, virtio->state.config + ACTUAL, sizeof(frames));
	virtio_unlock(virtio);
	return MIN(frames * FRAME_SIZE, virtio->storage->size);
}
