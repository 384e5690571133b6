// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "disks.h"

/* A virtio disk with no transport: the test starts its queue. */
static struct disk *the_disk;

static void destroy(struct device *device)
{
	disk_close(the_disk);
	free(device);
}

static void resume(struct device *device)
{
	disk_resume(the_disk);
}

static void quiesce(struct device *device)
{
	disk_quiesce(the_disk);
}

static void set_direct(struct device *device, bool direct)
{
	disk_set_direct(the_disk, direct);
}

static struct device *virtio_create(const struct disk_options *options, struct error *error)
{
	static const struct device_ops ops = { .command = device_basic_command,
					       .destroy = destroy,
					       .resume = resume,
					       .quiesce = quiesce,
					       .set_direct = set_direct };
	struct device *device = calloc(1, sizeof(*device));

	the_disk = disk_open(options, device, error);
	MUST(!the_disk);
	device->ops = &ops;
	return device;
}

void stand_create(struct stand *stand, bool virtio, bool direct, struct disk_options options)
{
	struct device *device;
	struct error error;

	stand->image = memfd_create("disk", 0);
	snprintf(stand->path, sizeof(stand->path), "/proc/self/fd/%d", stand->image);
	fill_randomly(stand->model, IMAGE_SIZE);
	MUST(write(stand->image, stand->model, IMAGE_SIZE) != IMAGE_SIZE);
	options.path = stand->path;
	device = virtio ? virtio_create(&options, &error) : fba_create(&options, 0, 0x3370, &error);
	MUST(!device);
	stand->disk = virtio ? the_disk : fba_disk(device);

	guest_create(&stand->guest, (struct setting)TRANSLATED_DIRECT, 1);
	stand->bus = bus_create(stand->guest.machine, false, &error);
	bus_set_direct(stand->bus, direct);
	MUST(bus_attach(stand->bus, device, false, &error));
	bus_resume(stand->bus);
	enable(&stand->guest, 0, 3);
}

void stand_destroy(struct stand *stand)
{
	bus_destroy(stand->bus);
	guest_destroy(&stand->guest);
	close(stand->image);
}

bool image_is_as_modelled(struct stand *stand)
{
	static u8 image[IMAGE_SIZE + 1];

	return pread(stand->image, image, sizeof(image), 0) == IMAGE_SIZE &&
	       !memcmp(image, stand->model, IMAGE_SIZE);
}

void start_queue(struct stand *stand, u64 features)
{
	struct device *device = bus_next(stand->bus, NULL);
	const struct disk_queue queue = {
		.descriptors = DESCRIPTORS,
		.available = AVAILABLE,
		.used = USED,
		.size = QUEUE_SIZE,
		.features = features,
		.signal = { .indicator = INDICATOR,
			    .indicator_mask = 0x80,
			    .summary = SUMMARY,
			    .summary_mask = 1,
			    .kind = VMM_SIGNAL_ADAPTER,
			    .subclass = 3 },
	};

	pthread_mutex_lock(&device->lock);
	disk_stop_queue(stand->disk);
	memset(stand->guest.storage + DESCRIPTORS, 0, SUMMARY + 1 - DESCRIPTORS);
	disk_start_queue(stand->disk, &queue);
	pthread_mutex_unlock(&device->lock);
}
