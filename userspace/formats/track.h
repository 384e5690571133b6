/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The shape of a disk image, and its units: the tracks of a CKD volume, or the groups of 120 blocks
 * in which an FBA volume is compressed.
 *
 * A track is its home address (a zero, CC and HH), its records, and eight bytes of ones. A record is
 * a count (CC, HH, R, the key's length and the data's), a key and data. A group is a zero, its
 * number in four bytes, and the blocks.
 */
#ifndef FORMATS_TRACK_H
#define FORMATS_TRACK_H

#include "formats/medium.h"

#define IMAGE_HEADER_SIZE 512
#define IMAGE_MAGIC_SIZE 8

#define UNIT_HEADER_SIZE 5
#define UNIT_MAX_SIZE 0xffff

#define GROUP_BLOCKS 120
#define GROUP_DATA_SIZE (GROUP_BLOCKS * 512)

struct geometry {
	bool fba;
	uint8_t device_type; /* its last two digits */
	uint32_t heads;
	uint32_t cylinders;
	uint64_t blocks;
	uint32_t units;
	uint32_t unit_size; /* with its header */
};

/* What a compressed image stores as a number alone. For FBA, all are a group of zeros. */
enum empty_track {
	EMPTY_WITH_END_OF_FILE,
	EMPTY_BARE, /* record 0 alone */
	EMPTY_LINUX, /* twelve records of 4 KiB */
};

/* Takes the type, heads and track size from a CKD image's header. */
int geometry_read(struct geometry *geometry, const struct medium *file, const uint8_t *header,
		  struct error *error);
/* The header of a plain CKD image that is all in one file. */
void geometry_write(const struct geometry *geometry, uint8_t header[IMAGE_HEADER_SIZE]);
/* Sets the number of cylinders, or of blocks. */
int geometry_set_size(struct geometry *geometry, const struct medium *file, uint64_t size,
		      struct error *error);

/* Returns the length, or 0 if a unit cannot hold it. */
size_t unit_make_empty(const struct geometry *geometry, uint32_t unit, enum empty_track kind,
		       uint8_t *image);

/* The length of the sound unit with which @size bytes begin, or 0. */
size_t unit_length(const struct geometry *geometry, uint32_t unit, const uint8_t *image,
		   size_t size);

/* Names the file, the track or group, and @cause, which may be in @error. Returns -1. */
int unit_fail(const struct geometry *geometry, const struct medium *file, uint32_t unit,
	      const char *cause, struct error *error);

#endif
