// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "config/device.h"

#define MAC_MULTICAST 1
#define LETTERS 26

struct device_config *device_config_new(enum device_kind kind)
{
	struct device_config *device = calloc(1, sizeof(*device));

	if (device) {
		device->kind = kind;
		device->number = ANY_DEVICE_NUMBER;
	}
	return device;
}

#define STRINGS_OF(device)                                                                         \
	{                                                                                          \
		&(device)->name, &(device)->origin, &(device)->disk.path, &(device)->disk.serial,  \
			&(device)->network.interface, &(device)->share.path, &(device)->share.tag, \
			&(device)->unit.type                                                       \
	}

void device_config_free(struct device_config *device)
{
	if (!device)
		return;

	char **strings[] = STRINGS_OF(device);

	for (size_t i = 0; i < ARRAY_SIZE(strings); i++)
		free(*strings[i]);
	for (unsigned int i = 0; i < device->unit.nr_arguments; i++)
		free(device->unit.arguments[i]);
	free(device->unit.arguments);
	free(device->network.forwards);
	free(device);
}

struct device_config *device_config_copy(const struct device_config *device)
{
	struct device_config *copy = malloc(sizeof(*copy));
	struct error unused;
	bool failed = false;

	if (!copy)
		return NULL;
	*copy = *device;
	copy->next = NULL;
	copy->unit.arguments = NULL;
	copy->unit.nr_arguments = 0;
	copy->network.forwards = NULL;
	copy->network.nr_forwards = 0;

	char **strings[] = STRINGS_OF(copy);

	for (size_t i = 0; i < ARRAY_SIZE(strings); i++) {
		if (*strings[i]) {
			*strings[i] = strdup(*strings[i]);
			failed |= !*strings[i];
		}
	}
	for (unsigned int i = 0; i < device->unit.nr_arguments; i++)
		failed |= device_add_argument(copy, device->unit.arguments[i], &unused);
	for (unsigned int i = 0; i < device->network.nr_forwards; i++)
		failed |= device_add_forward(copy, &device->network.forwards[i], &unused);
	if (!failed)
		return copy;
	device_config_free(copy);
	return NULL;
}

int device_add_argument(struct device_config *device, const char *word, struct error *error)
{
	struct unit_config *unit = &device->unit;
	char **words = reallocarray(unit->arguments, unit->nr_arguments + 1, sizeof(*words));

	if (!words)
		return fail(error, "out of memory");
	unit->arguments = words;
	words[unit->nr_arguments] = NULL;
	if (copy_string(&words[unit->nr_arguments], word, error))
		return -1;
	unit->nr_arguments++;
	return 0;
}

int device_add_forward(struct device_config *device, const struct forward *forward,
		       struct error *error)
{
	struct network_config *network = &device->network;
	struct forward *all =
		reallocarray(network->forwards, network->nr_forwards + 1, sizeof(*all));

	if (!all)
		return fail(error, "out of memory");
	network->forwards = all;
	all[network->nr_forwards++] = *forward;
	return 0;
}

static int check_disk(const struct disk_config *disk, struct error *error)
{
	if (!disk->path || !*disk->path)
		return fail(error, "a disk needs a file");
	if (disk->transient && (disk->read_only || disk->shared))
		return fail(error, "a transient disk is neither read-only nor shared");
	if (disk->serial && strlen(disk->serial) > MAX_SERIAL)
		return fail(error, "a serial number has at most %d bytes", MAX_SERIAL);
	if ((disk->offset | disk->size) % SECTOR_SIZE)
		return fail(error, "a minidisk's offset and size must be multiples of %d bytes",
			    SECTOR_SIZE);
	if (disk->offset > INT64_MAX || disk->size > INT64_MAX - disk->offset)
		return fail(error, "the minidisk's extent is too large");
	return 0;
}

static int check_network(const struct network_config *network, struct error *error)
{
	if (network->mac[0] & MAC_MULTICAST)
		return fail(error, "the MAC address is a multicast address");
	if (network->type == NETWORK_USER)
		return network->interface ? fail(error, "only a tap network has an interface") : 0;
	if (network->restricted || network->nr_forwards)
		return fail(error, "only a user network can be restricted or forward ports");
	if (!network->interface || !*network->interface || strlen(network->interface) >= IFNAMSIZ)
		return fail(error, "a tap network needs an interface name of 1 to %d bytes",
			    IFNAMSIZ - 1);
	return 0;
}

static int check_share(const struct share_config *share, struct error *error)
{
	if (!share->path || !*share->path)
		return fail(error, "a share needs a folder");
	if (!share->tag || !*share->tag || strlen(share->tag) > MAX_SHARE_TAG)
		return fail(error, "a share's tag has 1 to %d bytes", MAX_SHARE_TAG);
	return 0;
}

/* Checks one device by itself. */
static int device_config_check(const struct device_config *device, struct error *error)
{
	if (device->number < ANY_DEVICE_NUMBER || device->number > MAX_DEVICE_NUMBER)
		return fail(error, "a device number is from 0 to %X", MAX_DEVICE_NUMBER);
	switch (device->kind) {
	case DEVICE_DISK:
		return check_disk(&device->disk, error);
	case DEVICE_NETWORK:
		return check_network(&device->network, error);
	case DEVICE_SHARE:
		return check_share(&device->share, error);
	case DEVICE_UNIT:
		return device->unit.type ? 0 : fail(error, "the device has no type");
	default:
		return 0;
	}
}

static int check_pair(const struct device_config *old, const struct device_config *new,
		      struct error *error)
{
	if (new->number != ANY_DEVICE_NUMBER &&new->number == old->number)
		return fail(error, "there is already a device with number %04X", new->number);
	if (new->name && old->name && !strcmp(new->name, old->name))
		return fail(error, "there is already a device named '%s'", new->name);
	if (new->kind != old->kind)
		return 0;
	if (new->kind == DEVICE_SHARE && !strcmp(new->share.tag, old->share.tag))
		return fail(error, "there is already a share with the tag '%s'", new->share.tag);
	return new->kind == DEVICE_BALLOON ? fail(error, "there is already a balloon") : 0;
}

int device_list_add(struct device_config **list, struct device_config *device, struct error *error)
{
	int result = device_config_check(device, error);
	unsigned int count = 0;

	for (; *list && !result; list = &(*list)->next, count++)
		result = check_pair(*list, device, error);
	if (!result && count == MAX_DEVICES)
		result = fail(error, "a guest has at most %d devices", MAX_DEVICES);
	if (result)
		device_config_free(device);
	else
		*list = device;
	return result;
}

void device_list_remove(struct device_config **list, struct device_config *device)
{
	while (*list != device)
		list = &(*list)->next;
	*list = device->next;
	device_config_free(device);
}

void device_list_free(struct device_config **list)
{
	while (*list)
		device_list_remove(list, *list);
}

static struct device_config *find_number(struct device_config *list, int number)
{
	while (list && list->number != number)
		list = list->next;
	return list;
}

static struct device_config *find_name(struct device_config *list, const char *name)
{
	while (list && !(list->name && !strcmp(list->name, name)))
		list = list->next;
	return list;
}

struct device_config *device_list_find(struct device_config *list, const char *text)
{
	struct device_config *device = find_name(list, text);
	struct error unused;
	int number;

	if (device || parse_device_number(text, &number, &unused))
		return device;
	return find_number(list, number);
}

/* vda to vdz, then vdaa. The name ends at @end. */
static const char *disk_name(unsigned int index, char *end)
{
	*end = '\0';
	for (index++; index; index = (index - 1) / LETTERS)
		*--end = (char)('a' + (index - 1) % LETTERS);
	*--end = 'd';
	*--end = 'v';
	return end;
}

int device_list_complete(struct device_config *list, struct error *error)
{
	unsigned int disks = 0;
	int number = 0;

	for (struct device_config *device = list; device; device = device->next) {
		for (; device->number == ANY_DEVICE_NUMBER; number++) {
			if (!find_number(list, number))
				device->number = number;
		}
		if (device->kind != DEVICE_DISK || device->disk.type != DISK_VIRTIO)
			continue;
		while (!device->name) {
			char room[16];
			const char *name = disk_name(disks++, &room[sizeof(room) - 1]);

			if (!find_name(list, name) && copy_string(&device->name, name, error))
				return -1;
		}
	}
	return 0;
}
