/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What a guest writes to a transient disk, kept in a file with no name. The image is only read. */
#ifndef MACHINE_DEVICES_OVERLAY_H
#define MACHINE_DEVICES_OVERLAY_H

#include "machine/devices/disk.h"

struct overlay;

extern const struct disk_format overlay_format;

/* Over the first @size bytes of @image, which stays the caller's. */
struct overlay *overlay_create(int image, uint64_t size, struct error *error);

/* A disk that is not transient has NULL, and what it saves is an empty overlay. */
void overlay_transfer(struct overlay *overlay, struct archive *archive);

#endif
