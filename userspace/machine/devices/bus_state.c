// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Saves and loads a bus. */
#include <stdlib.h>
#include <string.h>

#include "machine/devices/private.h"

static long save_io(void *vmm, void *state, size_t size)
{
	return vmm_machine_save_io(vmm, state, size);
}

static int restore_io(void *vmm, const void *state, size_t size)
{
	return vmm_machine_restore_io(vmm, state, size);
}

static const struct foreign_state io_state = { "the channel subsystem", save_io, restore_io };

/* Exchanges its place with whatever has that subchannel. */
static int move_to(struct bus *bus, struct device *device, unsigned int subchannel)
{
	struct device *other = bus->devices[subchannel];

	bus_unplug(device, bus->vmm, false);
	if (other) {
		bus_unplug(other, bus->vmm, false);
		other->subchannel = device->subchannel;
	}
	bus->devices[device->subchannel] = other;
	bus->devices[subchannel] = device;
	device->subchannel = subchannel;
	if (subchannel >= bus->nr_subchannels)
		bus->nr_subchannels = subchannel + 1;
	return bus_plug(device, bus->vmm, false) ?: other ? bus_plug(other, bus->vmm, false) : 0;
}

static void save_places(struct bus *bus, struct archive *archive)
{
	for (struct device *each = bus_next(bus, NULL); each; each = bus_next(bus, each)) {
		archive_number(archive, each->number + 1, 0);
		archive_number(archive, each->subchannel, 0);
	}
	archive_number(archive, 0, 0);
}

/* Devices that came and went have left the subchannels in another order than a new bus has. */
static void load_places(struct bus *bus, struct archive *archive)
{
	bool saved[VMM_MAX_SUBCHANNELS] = { false };
	unsigned int number;

	while ((number = archive_number(archive, 0, UINT16_MAX + 1))) {
		unsigned int subchannel = archive_number(archive, 0, VMM_MAX_SUBCHANNELS - 1);
		struct device *device = bus_find(bus, number - 1);

		archive_require(archive, !saved[subchannel]);
		saved[subchannel] = true;
		if (!device)
			archive_fail(archive, "the saved guest has a device %04X, and this one not",
				     number - 1);
		else if (!archive->failed && device->subchannel != subchannel)
			archive_require(archive, !move_to(bus, device, subchannel));
	}
	for (struct device *each = bus_next(bus, NULL); each; each = bus_next(bus, each)) {
		if (!saved[each->subchannel])
			archive_fail(archive, "the saved guest has no device %04X", each->number);
	}
}

static void transfer_type(const struct device *device, struct archive *archive)
{
	char *type = strdup(device->type);

	archive_text(archive, &type);
	if (!type || strcmp(type, device->type) != 0)
		archive_fail(archive, "it is a %s, and was a %.40s at the save", device->type,
			     type ?: "device of no type");
	free(type);
}

static void transfer_device(struct device *device, struct archive *archive)
{
	pthread_mutex_lock(&device->lock);
	transfer_type(device, archive);
	ARCHIVE_ARRAY(archive, device->sense);
	ARCHIVE(archive, device->in_program);
	ARCHIVE(archive, device->blocked);
	device->unsolicited |= archive_number(archive, device->unsolicited, UINT8_MAX);
	if (device->ops->transfer && !archive->failed)
		device->ops->transfer(device, archive);
	pthread_mutex_unlock(&device->lock);
	if (archive->loading)
		device_wake(device);
}

void bus_transfer(struct bus *bus, struct archive *archive)
{
	(archive->loading ? load_places : save_places)(bus, archive);
	for (struct device *each = bus_next(bus, NULL); each && !archive->failed;
	     each = bus_next(bus, each)) {
		struct error cause;

		transfer_device(each, archive);
		if (!archive->failed)
			continue;
		cause = archive->error;
		error_format(&archive->error, "device %04X: %s", each->number, cause.text);
	}
	archive_foreign(archive, &io_state, bus->vmm);
}
