/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Units: the devices that a Hercules device statement describes. */
#ifndef MACHINE_UNITS_UNIT_H
#define MACHINE_UNITS_UNIT_H

#include <stdio.h>

#include "config/guest.h"
#include "machine/devices/bus.h"
#include "machine/devices/disk.h"

/*
 * A device for bus_attach(). A terminal shares its port with those that @bus has already.
 * A disk with a @copy has that image, under an overlay, in place of its files.
 * With @resuming, its saved state must be loaded next.
 */
struct device *unit_create(const struct guest_config *guest, const struct device_config *config,
			   const struct bus *bus, const char *copy, bool resuming,
			   struct error *error);

/* The rest take any attached device, and lock it. */

/* Gives a unit other files, or with no arguments the same again. A failure changes nothing. */
int unit_reload(struct device *device, char *const *arguments, unsigned int nr_arguments,
		struct error *error);
/* Its files or its client, with no line end. */
void unit_describe(struct device *device, FILE *out);
/* False unless the device is an integrated typewriter and @line begins with its prefix. */
bool unit_type_line(struct device *device, const char *line);
/* False unless the device is a CKD disk. It counts accesses to its image, each within a track. */
bool unit_count_ckd(struct device *device, struct disk_counters *counters);

struct geometry;

/* False unless the device is a CKD disk that can be written. */
bool unit_is_writable_ckd(struct device *device, struct geometry *geometry);
/* A track of such a disk, in room for UNIT_MAX_SIZE bytes. Returns its length. */
int unit_read_track(struct device *device, uint32_t track, uint8_t *image, struct error *error);

/* NULL unless the device is a disk in one of Hercules' formats. The caller takes the lock. */
struct volume *unit_volume(struct device *device);

#endif
