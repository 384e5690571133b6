/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What bus.c, bus_state.c and device.c share. */
#ifndef MACHINE_DEVICES_PRIVATE_H
#define MACHINE_DEVICES_PRIVATE_H

#include "machine/devices/bus.h"

struct bus {
	struct vmm_machine *vmm;
	bool s370;
	bool direct;
	unsigned int nr_quiesces;
	unsigned int nr_subchannels; /* no device has a higher one */
	struct device *devices[VMM_MAX_SUBCHANNELS];
};

/* Give @vmm the device's subchannel and doorbells, and take them away. */
int bus_plug(const struct device *device, struct vmm_machine *vmm, bool report);
void bus_unplug(const struct device *device, struct vmm_machine *vmm, bool report);

void *device_thread(void *argument);

/* These need the device's lock. */
void device_end_program(struct device *device);
void device_post_status(struct device *device);

#endif
