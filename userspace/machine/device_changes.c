// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The devices that an operator has attached and detached. Nothing records those in the definition
 * of a guest that runs by itself, so its saved state does.
 */
#include <stdlib.h>

#include "machine/internal.h"

#define MAX_FORWARDS 4096

static void transfer_network(struct network_config *network, struct archive *archive)
{
	unsigned int count;

	ARCHIVE_UP_TO(archive, network->type, NETWORK_TAP);
	ARCHIVE_ARRAY(archive, network->mac);
	archive_text(archive, &network->interface);
	ARCHIVE(archive, network->restricted);
	count = archive_number(archive, network->nr_forwards, MAX_FORWARDS);
	if (archive->loading && count) {
		network->forwards = calloc(count, sizeof(*network->forwards));
		network->nr_forwards = network->forwards ? count : 0;
		archive_require(archive, network->forwards);
	}
	for (unsigned int i = 0; i < network->nr_forwards; i++) {
		struct forward *forward = &network->forwards[i];

		ARCHIVE(archive, forward->udp);
		archive_bytes(archive, &forward->host_address, sizeof(forward->host_address));
		ARCHIVE(archive, forward->host_port);
		ARCHIVE(archive, forward->guest_port);
	}
}

static void transfer_disk(struct disk_config *disk, struct archive *archive)
{
	ARCHIVE_UP_TO(archive, disk->type, DISK_FBA);
	archive_text(archive, &disk->path);
	archive_text(archive, &disk->serial);
	ARCHIVE(archive, disk->read_only);
	ARCHIVE(archive, disk->shared);
	if (archive->version >= ARCHIVE_WITH_SHARING)
		ARCHIVE(archive, disk->transient);
	ARCHIVE(archive, disk->offset);
	ARCHIVE(archive, disk->size);
	archive_require(archive, disk->path);
}

static void transfer_definition(struct device_config *device, struct archive *archive)
{
	ARCHIVE_UP_TO(archive, device->kind, DEVICE_UNIT);
	ARCHIVE_UP_TO(archive, device->number, MAX_DEVICE_NUMBER);
	archive_text(archive, &device->name);
	switch (device->kind) {
	case DEVICE_DISK:
		transfer_disk(&device->disk, archive);
		break;
	case DEVICE_NETWORK:
		transfer_network(&device->network, archive);
		break;
	case DEVICE_SHARE:
		archive_text(archive, &device->share.path);
		archive_text(archive, &device->share.tag);
		ARCHIVE(archive, device->share.read_only);
		archive_require(archive, device->share.path && device->share.tag);
		break;
	case DEVICE_UNIT:
		archive_text(archive, &device->unit.type);
		archive_words(archive, &device->unit.arguments, &device->unit.nr_arguments);
		archive_require(archive, device->unit.type);
		break;
	default:
		archive_fail(archive, "device %04X cannot have been attached by an operator",
			     device->number);
	}
}

enum change {
	CHANGE_NONE, /* ends the list */
	CHANGE_REMOVED,
	CHANGE_ADDED,
};

void devices_save_changes(struct machine *machine, bool wanted, struct archive *archive)
{
	for (struct device_config *each = machine->config->devices; wanted && each;
	     each = each->next) {
		const struct device *device = bus_find(machine->bus, each->number);

		if (device && !device->added)
			continue;
		archive_number(archive, CHANGE_REMOVED, 0);
		archive_number(archive, each->number, 0);
	}
	for (struct device_config *each = machine->devices; wanted && each; each = each->next) {
		if (!bus_find(machine->bus, each->number)->added)
			continue;
		archive_number(archive, CHANGE_ADDED, 0);
		transfer_definition(each, archive);
	}
	archive_number(archive, CHANGE_NONE, 0);
}

static void load_added(struct machine *machine, struct archive *archive)
{
	struct device_config *device = device_config_new(DEVICE_DISK);
	struct error error;

	if (!device) {
		archive_fail(archive, "out of memory");
		return;
	}
	transfer_definition(device, archive);
	if (!archive->failed && devices_attach(machine, device, false, &error) < 0)
		archive_fail(archive, "%s", error.text);
	if (!archive->failed)
		bus_find(machine->bus, device->number)->added = true;
	device_config_free(device);
}

void devices_resume(struct machine *machine, struct archive *archive)
{
	bool removed[MAX_DEVICE_NUMBER + 1] = { false };
	enum change change;
	struct error error;

	while ((change = archive_number(archive, CHANGE_NONE, CHANGE_ADDED)) == CHANGE_REMOVED)
		removed[archive_number(archive, 0, MAX_DEVICE_NUMBER)] = true;
	for (struct device_config *each = machine->config->devices; each && !archive->failed;
	     each = each->next) {
		if (!removed[each->number] && devices_attach(machine, each, false, &error) < 0)
			archive_fail(archive, "%s", error.text);
	}
	for (; change == CHANGE_ADDED; change = archive_number(archive, CHANGE_NONE, CHANGE_ADDED))
		load_added(machine, archive);
	archive_require(archive, change == CHANGE_NONE);
}
