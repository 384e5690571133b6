// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Gives the FBA device its image from a device statement. */
#include <errno.h>
#include <stdlib.h>

#include "formats/volume.h"
#include "machine/devices/disk.h"
#include "machine/units/driver.h"

struct compressed {
	struct volume *volume;
	uint16_t number;
	struct error last_report;
};

static int outcome(struct compressed *image, int result, const struct error *error)
{
	if (result)
		unit_report_once(image->number, &image->last_report, error);
	return result ? -EIO : 0;
}

static int read_image(void *context, void *to, size_t len, uint64_t offset)
{
	struct compressed *image = context;
	struct error error;

	return outcome(image, volume_read(image->volume, offset, to, len, &error), &error);
}

static int write_image(void *context, const void *from, size_t len, uint64_t offset)
{
	struct compressed *image = context;
	struct error error;

	return outcome(image, volume_write(image->volume, offset, from, len, &error), &error);
}

static int flush_image(void *context)
{
	struct compressed *image = context;
	struct error error;

	return outcome(image, volume_flush(image->volume, &error), &error);
}

static void close_image(void *context)
{
	struct compressed *image = context;
	struct error error;

	outcome(image, volume_close(image->volume, &error), &error);
	free(image);
}

static void transfer_image(void *context, struct archive *archive)
{
	unit_transfer_volume(((struct compressed *)context)->volume, archive);
}

static const struct disk_format format = { read_image, write_image, flush_image, close_image,
					   transfer_image };

static int use_compressed(struct disk_options *disk, struct volume *volume, uint16_t number,
			  struct error *error)
{
	uint64_t blocks = volume_geometry(volume)->blocks;
	struct compressed *image;

	if (disk->first_block >= blocks || disk->nr_blocks > blocks - disk->first_block)
		return fail(error, "%s: the minidisk does not fit in the image", disk->path);
	image = malloc(sizeof(*image));
	if (!image)
		return fail(error, "out of memory");
	*image = (struct compressed){ .volume = volume, .number = number };
	if (!disk->nr_blocks)
		disk->nr_blocks = blocks - disk->first_block;
	disk->format = &format;
	disk->image = image;
	return 0;
}

struct device *fba_unit_create(const struct unit_options *options, uint16_t number,
			       const char *copy, struct error *error)
{
	struct disk_options disk = { .path = copy ?: options->files[0],
				     .read_only = !copy && options->flags & UNIT_READ_ONLY,
				     .transient = copy,
				     .first_block = options->first_block,
				     .nr_blocks = options->nr_blocks };
	int compressed = copy ? false : volume_is_compressed(disk.path, true, error);
	struct volume *volume;
	struct error ignored;

	if (compressed < 0)
		return NULL;
	if (compressed) {
		volume = unit_open_volume(options, number, error);
		if (!volume)
			return NULL;
		disk.read_only = volume_read_only(volume);
		if (use_compressed(&disk, volume, number, error)) {
			volume_close(volume, &ignored);
			return NULL;
		}
	}
	return fba_create(&disk, number, options->type->model, error);
}

struct volume *fba_unit_volume(struct device *device)
{
	struct compressed *image = fba_disk(device) ? disk_image(fba_disk(device), &format) : NULL;

	return image ? image->volume : NULL;
}
