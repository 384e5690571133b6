/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Disks of 512-byte blocks, on either path: FBA devices, and the requests of virtio block devices.
 * libvmm has their logic; here are the image and the monitor's path to it.
 */
#ifndef MACHINE_DEVICES_DISK_H
#define MACHINE_DEVICES_DISK_H

#include "machine/devices/device.h"

#define DISK_BLOCK_SIZE 512

/* An image that is not a plain file. Each returns 0 or a negative errno; calls come one at a time. */
struct disk_format {
	int (*read)(void *image, void *to, size_t len, uint64_t offset);
	int (*write)(void *image, const void *from, size_t len, uint64_t offset);
	int (*flush)(void *image);
	void (*close)(void *image);
	/* Calls archive_file() for its files. */
	void (*transfer)(void *image, struct archive *archive);
};

struct disk_options {
	const char *path; /* a file or a block device */
	bool read_only;
	bool shared; /* other guests may write it too */
	bool transient; /* the image is only read, and writes go to an overlay */
	uint64_t first_block, nr_blocks; /* of a minidisk; no blocks means up to the end */
	const char *serial; /* what a virtio disk calls itself, or NULL */

	/* With a format, @image is open already and has @nr_blocks, and @path only names it. */
	const struct disk_format *format;
	void *image;
};

struct disk_counters {
	uint64_t reads, read_bytes;
	uint64_t writes, written_bytes;
	uint64_t flushes;
	uint64_t errors;
};

struct disk;

/* A whole FBA device for bus_attach(). @type is as 0x3370 or 0x9336. Failure closes the image. */
struct device *fba_create(const struct disk_options *options, uint16_t number, uint16_t type,
			  struct error *error);
/* NULL if @device is not one. */
struct disk *fba_disk(struct device *device);

/* The disk of a virtio block device, locked against other writers. Failure closes the image. */
struct disk *disk_open(const struct disk_options *options, struct device *device,
		       struct error *error);
/* The same for an FBA device, which gives it every command. */
struct disk *disk_open_fba(const struct disk_options *options, struct device *device, uint16_t type,
			   struct error *error);
unsigned int disk_command(struct disk *disk, const struct vmm_command *command);
void disk_close(struct disk *disk);

/* These are for any thread. */
const char *disk_path(const struct disk *disk);
/* The image that it was opened with, if that has this format; or NULL. */
void *disk_image(const struct disk *disk, const struct disk_format *format);
/* The descriptor and the bytes of an image that a named saved system needs a copy of; or -1. */
int disk_to_copy(const struct disk *disk, uint64_t *offset, uint64_t *len);
uint64_t disk_blocks(const struct disk *disk);
/* For a boot loader. Returns 0 or a negative errno. */
int disk_read(struct disk *disk, void *to, size_t len, uint64_t offset);
/* Of both paths together. */
void disk_count(struct disk *disk, struct disk_counters *counters);
void disk_count_vmm(struct vmm_disk *disk, struct disk_counters *counters);
bool disk_is_direct(struct disk *disk);

/* The rest are for the device's operations. These four are those of the same names. */
void disk_resume(struct disk *disk);
void disk_quiesce(struct disk *disk);
void disk_set_direct(struct disk *disk, bool direct);
void disk_transfer(struct disk *disk, struct archive *archive);

/* For archive_foreign() and a struct vmm_disk. */
extern const struct foreign_state vmm_disk_state;

/* A virtio disk has one split queue, and needs VIRTIO_F_VERSION_1. */
#define DISK_QUEUE_SIZE 256
#define DISK_CONFIG_SIZE 60

/* All the feature bits to offer, those of the ring and VIRTIO_F_VERSION_1 among them. */
uint64_t disk_features(const struct disk *disk);
void disk_config_space(const struct disk *disk, uint8_t config[DISK_CONFIG_SIZE]);

struct disk_queue {
	uint64_t descriptors, available, used; /* absolute addresses */
	uint16_t size;
	uint64_t features; /* those that the driver took */
	struct vmm_signal signal;
};

/*
 * At DRIVER_OK, and again if the indicators change. From then on the disk answers the doorbell of
 * queue 0 itself. A queue that is not valid breaks the disk.
 */
void disk_start_queue(struct disk *disk, const struct disk_queue *queue);
/* The virtio reset: waits for the requests in hand, and forgets the queue. */
void disk_stop_queue(struct disk *disk);
/* True from a bad ring until disk_stop_queue(): the device's status has NEEDS_RESET. */
bool disk_broken(struct disk *disk);

#endif
