/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* One file of a compressed disk: the base image, or a shadow file that holds the changes to it. */
#ifndef FORMATS_LAYER_H
#define FORMATS_LAYER_H

#include "formats/space.h"
#include "formats/track.h"

struct layer {
	struct medium file;
	struct geometry geometry;
	bool shadow;
	bool dirty; /* the file is marked as open, and its free list is stale */
	enum byte_order order;
	uint8_t header[2 * IMAGE_HEADER_SIZE];
	uint32_t nr_tables;
	struct table **tables; /* NULL where the file has none */
	uint8_t *directory; /* their offsets, as in the file */
	struct space space;
};

/* Takes over @file, even if it fails. */
int layer_open(struct layer *layer, struct medium *file, struct error *error);
/* Creates an empty shadow file for the same disk as @below. */
int layer_create(struct layer *layer, const struct layer *below, const char *path,
		 struct error *error);
/* Brings the header and the free list up to date, and waits for the host's disk. */
int layer_flush(struct layer *layer, struct error *error);
void layer_close(struct layer *layer);

/* False if the unit is to be found in a file below. */
bool layer_has(const struct layer *layer, uint32_t unit);
/* Returns the unit's length, or -1. */
int layer_read(const struct layer *layer, uint32_t unit, uint8_t *image, struct error *error);
int layer_write(struct layer *layer, uint32_t unit, const uint8_t *image, size_t len,
		struct error *error);

#endif
