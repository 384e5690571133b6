/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * A machine's devices, for its owner. Any thread may call these. A device is named as for
 * device_list_find(): by its name or its number.
 */
#ifndef MACHINE_DEVICES_H
#define MACHINE_DEVICES_H

#include "machine/machine.h"
#include "machine/virtio/devices.h"

/* Copies @device. It returns the device's number, which it chooses if need be, or -1. */
int machine_attach(struct machine *machine, const struct device_config *device,
		   struct error *error);
int machine_detach(struct machine *machine, const char *name, struct error *error);

/* @each is called under the machine's lock. */
void machine_each_device(struct machine *machine,
			 void (*each)(void *context, const struct device_config *config,
				      struct device *device),
			 void *context);

/* The disk of a virtio or FBA device, or NULL. It lasts as long as the device. */
struct disk *device_disk(struct device *device);
/* False unless it is a disk, of any kind. */
bool device_count_disk(struct device *device, struct disk_counters *counters);

/* Asks the guest to make do with @size bytes, and to put the rest in its balloon. */
int machine_set_balloon(struct machine *machine, uint64_t size, struct error *error);
/* The size of storage, less what is in the balloon. */
uint64_t machine_balloon(struct machine *machine);

/*
 * Resets the machine and loads it, from a device or with NULL as before. If the load fails, the
 * CPUs stay stopped.
 */
int machine_ipl(struct machine *machine, const char *name, bool clear, struct error *error);

#endif
