// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Makes devices from their definitions, and keeps the machine's list of those in step with its bus. */
#include <string.h>

#include "config/unit.h"
#include "machine/bytes.h"
#include "machine/devices.h"
#include "machine/internal.h"
#include "machine/system.h"
#include "machine/units/unit.h"

#define FBA_TYPE 0x9336

static bool is_system_disk(const struct machine *machine, const struct device_config *config,
			   char path[PATH_MAX])
{
	struct unit_options unit;

	if (config->kind == DEVICE_UNIT ?
		    unit_parse(&config->unit, &unit, &(struct error){ 0 }) ||
			    (unit.type->class != UNIT_CKD && unit.type->class != UNIT_FBA) :
		    config->kind != DEVICE_DISK || config->disk.read_only || config->disk.shared)
		return false;
	return system_has_disk(machine->config->system, config->number, path);
}

static struct device *create_disk(struct machine *machine, const struct device_config *config,
				  struct error *error)
{
	const struct disk_config *disk = &config->disk;
	struct disk_options options = { .path = disk->path,
					.read_only = disk->read_only,
					.shared = disk->shared,
					.transient = disk->transient,
					.first_block = disk->offset / DISK_BLOCK_SIZE,
					.nr_blocks = disk->size / DISK_BLOCK_SIZE,
					.serial = disk->serial };
	char copy[PATH_MAX];

	if (is_system_disk(machine, config, copy)) {
		options.path = copy;
		options.transient = true;
	}
	if (disk->type == DISK_FBA)
		return fba_create(&options, config->number, FBA_TYPE, error);
	return virtio_block_create(&options, &machine->storage, error);
}

/* FNV-1a. */
static uint32_t hash(uint32_t sum, const void *data, size_t len)
{
	for (const uint8_t *byte = data; len--; byte++)
		sum = (sum ^ *byte) * 16777619;
	return sum;
}

/* Locally administered, and the same each time that this guest has this device. */
static void choose_mac(const struct guest_config *guest, struct device_config *config)
{
	uint8_t *mac = config->network.mac;
	uint32_t sum = hash(2166136261, guest->uuid, sizeof(guest->uuid));

	if (guest->name)
		sum = hash(sum, guest->name, strlen(guest->name));
	put_be(mac, 2, 0x0200);
	put_be(mac + 2, 4, sum + config->number);
}

static struct device *create(struct machine *machine, struct device_config *config,
			     struct error *error)
{
	struct storage *storage = &machine->storage;
	char copy[PATH_MAX];

	switch (config->kind) {
	case DEVICE_DISK:
		return create_disk(machine, config, error);
	case DEVICE_NETWORK:
		if (!get_be(config->network.mac, MAC_SIZE))
			choose_mac(machine->config, config);
		return virtio_net_create(&config->network, storage, error);
	case DEVICE_SHARE:
		return virtio_fs_create(&config->share, storage, error);
	case DEVICE_RNG:
		return virtio_rng_create(storage, error);
	case DEVICE_BALLOON:
		return virtio_balloon_create(storage, error);
	case DEVICE_PORTS:
		return virtio_ports_create(&config->ports, storage, error);
	case DEVICE_UNIT:
		break;
	}
	return unit_create(machine->config, config, machine->bus,
			   is_system_disk(machine, config, copy) ? copy : NULL, machine->resuming,
			   error);
}

static int plug(struct machine *machine, struct device_config *config, bool report,
		struct error *error)
{
	char path[PATH_MAX];
	struct device *device;

	if (report && is_system_disk(machine, config, path))
		return fail(error, "%04X is the number of a disk of the guest's saved system",
			    config->number);
	device = create(machine, config, error);
	if (!device)
		return -1;
	device->number = config->number;
	device->added = report;
	return bus_attach(machine->bus, device, report, error);
}

int devices_attach(struct machine *machine, const struct device_config *given, bool report,
		   struct error *error)
{
	struct device_config *config = device_config_copy(given);
	struct error cause;

	if (!config)
		return fail(error, "out of memory");
	if (!device_list_add(&machine->devices, config, &cause)) {
		if (!device_list_complete(machine->devices, &cause) &&
		    !plug(machine, config, report, &cause))
			return config->number;
		device_list_remove(&machine->devices, config);
	}
	return fail(error, "%s%s%s", given->origin ?: "", given->origin ? ": " : "", cause.text);
}

int devices_create_bus(struct machine *machine, struct error *error)
{
	const struct guest_config *config = machine->config;

	machine->bus = bus_create(machine->vmm, config->arch == VMM_ARCH_S370, error);
	if (!machine->bus)
		return -1;
	bus_set_direct(machine->bus, config->resident);
	return 0;
}

int devices_create(struct machine *machine, struct error *error)
{
	for (const struct device_config *each = machine->config->devices; each; each = each->next) {
		if (devices_attach(machine, each, false, error) < 0)
			return -1;
	}
	bus_resume(machine->bus);
	return 0;
}

void devices_destroy(struct machine *machine)
{
	if (machine->bus)
		bus_destroy(machine->bus);
	device_list_free(&machine->devices);
}

int machine_attach(struct machine *machine, const struct device_config *device, struct error *error)
{
	int result;

	pthread_mutex_lock(&machine->lock);
	result = devices_attach(machine, device, true, error);
	pthread_mutex_unlock(&machine->lock);
	return result;
}

struct device *devices_find(struct machine *machine, const char *name, struct error *error)
{
	struct device_config *config = device_list_find(machine->devices, name);

	if (config)
		return bus_find(machine->bus, config->number);
	error_format(error, "there is no device '%s'", name);
	return NULL;
}

int machine_detach(struct machine *machine, const char *name, struct error *error)
{
	struct device *device;

	pthread_mutex_lock(&machine->lock);
	device = devices_find(machine, name, error);
	if (device) {
		bus_detach(machine->bus, device);
		device_list_remove(&machine->devices, device_list_find(machine->devices, name));
	}
	pthread_mutex_unlock(&machine->lock);
	return device ? 0 : -1;
}

void machine_each_device(struct machine *machine,
			 void (*each)(void *context, const struct device_config *config,
				      struct device *device),
			 void *context)
{
	pthread_mutex_lock(&machine->lock);
	for (const struct device_config *config = machine->devices; config; config = config->next)
		each(context, config, bus_find(machine->bus, config->number));
	pthread_mutex_unlock(&machine->lock);
}

struct disk *device_disk(struct device *device)
{
	return virtio_block_disk(device) ?: fba_disk(device);
}

bool device_count_disk(struct device *device, struct disk_counters *counters)
{
	struct disk *disk = device_disk(device);

	if (disk)
		disk_count(disk, counters);
	return disk || unit_count_ckd(device, counters);
}

static struct device *find_balloon(struct machine *machine)
{
	for (const struct device_config *config = machine->devices; config; config = config->next) {
		if (config->kind == DEVICE_BALLOON)
			return bus_find(machine->bus, config->number);
	}
	return NULL;
}

int machine_set_balloon(struct machine *machine, uint64_t size, struct error *error)
{
	struct device *balloon;

	if (size > machine->storage.size)
		return fail(error, "the guest has only %llu KiB", machine->storage.size / KIB);
	pthread_mutex_lock(&machine->lock);
	balloon = find_balloon(machine);
	if (balloon)
		virtio_balloon_set(balloon, machine->storage.size - size);
	pthread_mutex_unlock(&machine->lock);
	return balloon ? 0 : fail(error, "the guest has no balloon");
}

uint64_t machine_balloon(struct machine *machine)
{
	struct device *balloon;
	uint64_t size;

	pthread_mutex_lock(&machine->lock);
	balloon = find_balloon(machine);
	size = machine->storage.size - (balloon ? virtio_balloon_size(balloon) : 0);
	pthread_mutex_unlock(&machine->lock);
	return size;
}
