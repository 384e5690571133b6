/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * A machine's devices. Calls come one at a time, as under the machine's lock, and CPUs may be
 * running unless it says otherwise.
 */
#ifndef MACHINE_DEVICES_BUS_H
#define MACHINE_DEVICES_BUS_H

#include "machine/devices/device.h"

/* A new bus is quiesced once. With @s370, a device's number is its channel and unit address. */
struct bus *bus_create(struct vmm_machine *vmm, bool s370, struct error *error);
/* Destroys its devices too. It comes before vmm_machine_destroy(). */
void bus_destroy(struct bus *bus);

/*
 * The bus owns the device from here on, and destroys it on failure. With @report, the guest is
 * told by a channel report.
 */
int bus_attach(struct bus *bus, struct device *device, bool report, struct error *error);
/* Lets the command in hand end, tells the guest, and destroys the device. */
void bus_detach(struct bus *bus, struct device *device);

struct device *bus_find(const struct bus *bus, uint16_t number);
/* The device after @device in order of subchannel, or the first for NULL. NULL at the end. */
struct device *bus_next(const struct bus *bus, const struct device *device);

/*
 * Waits for the commands and requests in hand, and begins no more: until bus_resume(), no device
 * touches guest storage. What the guest starts meanwhile waits in its subchannel or queue. These
 * two nest.
 */
void bus_quiesce(struct bus *bus);
void bus_resume(struct bus *bus);

/* Puts the dedicated disks, and those attached later, on the direct path; or takes them off it. */
void bus_set_direct(struct bus *bus, bool direct);
bool bus_is_direct(const struct bus *bus);

/* The I/O-system reset, of subchannels and devices. No CPU may be running. */
int bus_reset(struct bus *bus);

/*
 * Takes the devices, their subchannels and all pending interruptions to another machine that has
 * the same storage and CPUs. The bus is quiesced, and no CPU is running. Returns 0, or a negative
 * errno and leaves everything with the old machine.
 */
int bus_move(struct bus *bus, struct vmm_machine *vmm);

/*
 * Saves the devices, their subchannels and all pending interruptions, or loads them into a new bus
 * with devices of the same numbers. The bus is quiesced, and no CPU is running.
 */
void bus_transfer(struct bus *bus, struct archive *archive);

/*
 * Runs the channel program of an initial program load on a bus that is not quiesced, and waits
 * for it, ten seconds at most. The caller then stores the device's identity and loads the PSW at address 0.
 */
int bus_load(struct bus *bus, struct device *device, struct error *error);

#endif
