// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <string.h>

#include "formats/track.h"

#define HEADER_HEADS 8
#define HEADER_TRACK_SIZE 12
#define HEADER_DEVICE_TYPE 16

#define MAX_HEADS 32
#define MIN_TRACK_SIZE 512
#define MAX_CYLINDERS 65535

#define COUNT_SIZE 8
#define COUNT_RECORD 4
#define COUNT_KEY_LENGTH 5
#define COUNT_DATA_LENGTH 6
#define R0_DATA_LENGTH 8

#define LINUX_RECORDS 12
#define LINUX_DATA_LENGTH 4096

static const uint8_t end_of_track[COUNT_SIZE] = { 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff };

int geometry_read(struct geometry *geometry, const struct medium *file, const uint8_t *header,
		  struct error *error)
{
	*geometry = (struct geometry){
		.device_type = header[HEADER_DEVICE_TYPE],
		.heads = get_field(header + HEADER_HEADS, 4, LOW_FIRST),
		.unit_size = get_field(header + HEADER_TRACK_SIZE, 4, LOW_FIRST),
	};
	if (!geometry->heads || geometry->heads > MAX_HEADS ||
	    geometry->unit_size < MIN_TRACK_SIZE || geometry->unit_size > UNIT_MAX_SIZE)
		return medium_fail(
			file, error,
			"the header is damaged: no disk has %u heads and tracks of %u bytes",
			geometry->heads, geometry->unit_size);
	return 0;
}

void geometry_write(const struct geometry *geometry, uint8_t header[IMAGE_HEADER_SIZE])
{
	strncpy((char *)header, "CKD_P370", IMAGE_HEADER_SIZE);
	put_field(header + HEADER_HEADS, 4, LOW_FIRST, geometry->heads);
	put_field(header + HEADER_TRACK_SIZE, 4, LOW_FIRST, geometry->unit_size);
	header[HEADER_DEVICE_TYPE] = geometry->device_type;
}

int geometry_set_size(struct geometry *geometry, const struct medium *file, uint64_t size,
		      struct error *error)
{
	if (geometry->fba) {
		geometry->blocks = size;
		geometry->units = (size + GROUP_BLOCKS - 1) / GROUP_BLOCKS;
		geometry->unit_size = UNIT_HEADER_SIZE + GROUP_DATA_SIZE;
		return size ? 0 : medium_fail(file, error, "holds no blocks");
	}
	if (!size || size > MAX_CYLINDERS)
		return medium_fail(file, error, "a volume must have 1 to %d cylinders",
				   MAX_CYLINDERS);
	geometry->cylinders = size;
	geometry->units = size * geometry->heads;
	return 0;
}

static uint32_t unit_address(const struct geometry *geometry, uint32_t unit)
{
	return geometry->fba ? unit : unit / geometry->heads << 16 | unit % geometry->heads;
}

static uint8_t *add_record(uint8_t *count, uint32_t address, unsigned int record, size_t len)
{
	memset(count, 0, COUNT_SIZE + len);
	put_field(count, 4, HIGH_FIRST, address);
	count[COUNT_RECORD] = record;
	put_field(count + COUNT_DATA_LENGTH, 2, HIGH_FIRST, len);
	return count + COUNT_SIZE + len;
}

size_t unit_make_empty(const struct geometry *geometry, uint32_t unit, enum empty_track kind,
		       uint8_t *image)
{
	uint32_t address = unit_address(geometry, unit);
	uint8_t *next = image + UNIT_HEADER_SIZE;

	image[0] = 0;
	put_field(image + 1, 4, HIGH_FIRST, address);
	if (geometry->fba) {
		memset(next, 0, GROUP_DATA_SIZE);
		return geometry->unit_size;
	}
	next = add_record(next, address, 0, R0_DATA_LENGTH);
	if (kind == EMPTY_WITH_END_OF_FILE)
		next = add_record(next, address, 1, 0);
	for (int record = 1; kind == EMPTY_LINUX && record <= LINUX_RECORDS; record++) {
		if (next - image + 2 * COUNT_SIZE + LINUX_DATA_LENGTH > geometry->unit_size)
			return 0;
		next = add_record(next, address, record, LINUX_DATA_LENGTH);
	}
	memcpy(next, end_of_track, COUNT_SIZE);
	return next + COUNT_SIZE - image;
}

size_t unit_length(const struct geometry *geometry, uint32_t unit, const uint8_t *image,
		   size_t size)
{
	size_t next = UNIT_HEADER_SIZE;

	if (size < next || get_field(image + 1, 4, HIGH_FIRST) != unit_address(geometry, unit))
		return 0;
	if (geometry->fba)
		return size == geometry->unit_size ? size : 0;
	while (next + COUNT_SIZE <= size) {
		const uint8_t *count = image + next;

		next += COUNT_SIZE;
		if (!memcmp(count, end_of_track, COUNT_SIZE))
			return next;
		next += count[COUNT_KEY_LENGTH] +
			get_field(count + COUNT_DATA_LENGTH, 2, HIGH_FIRST);
	}
	return 0;
}

int unit_fail(const struct geometry *geometry, const struct medium *file, uint32_t unit,
	      const char *cause, struct error *error)
{
	size_t skip = strlen(file->path);
	struct error copy;

	if (!strncmp(cause, file->path, skip) && !strncmp(cause + skip, ": ", 2))
		cause += skip + 2;
	error_format(&copy, "%s", cause);
	if (geometry->fba)
		return medium_fail(file, error, "blocks %u to %u: %s", unit * GROUP_BLOCKS,
				   (unit + 1) * GROUP_BLOCKS - 1, copy.text);
	return medium_fail(file, error, "track %u (cylinder %u, head %u): %s", unit,
			   unit / geometry->heads, unit % geometry->heads, copy.text);
}
