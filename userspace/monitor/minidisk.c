// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Minidisks, and the links by which guests share them. */
#include <string.h>

#include "monitor/internal.h"

static int find_target(struct monitor *monitor, const struct disk_link *link, bool writes,
		       const struct disk_config **target, struct error *error)
{
	const struct guest *owner = monitor_find_name(monitor, link->owner);
	const struct device_config *disk;
	struct disk_link onward;

	if (!owner || !owner->defined)
		return fail(error, "it is not in the directory");
	disk = device_list_find(owner->defined->config.devices, link->disk);
	if (!disk || disk->kind != DEVICE_DISK)
		return fail(error, "it has no such disk");
	if (domain_link(owner->defined, disk, &onward))
		return fail(error, "that is itself a link");
	if (writes && disk->disk.read_only)
		return fail(error, "the disk is read-only, so the link must be too");
	*target = &disk->disk;
	return 0;
}

int resolve_links(struct monitor *monitor, struct domain **domain, struct error *error)
{
	const struct device_config *device = (*domain)->config.devices;

	while (device) {
		const struct disk_config *target;
		struct domain *resolved;
		struct disk_link link;
		struct error cause;

		if (device->kind != DEVICE_DISK || !domain_link(*domain, device, &link)) {
			device = device->next;
			continue;
		}
		if (find_target(monitor, &link, !device->disk.read_only, &target, &cause))
			return fail(error, "cannot link %s to disk '%s' of '%s': %s", device->name,
				    link.disk, link.owner, cause.text);
		resolved = domain_with_link_resolved(*domain, device->number, target, error);
		if (!resolved)
			return -1;
		domain_free(*domain);
		*domain = resolved;
		device = resolved->config.devices;
	}
	return 0;
}

static bool is_minidisk(const struct device_config *device)
{
	return device->kind == DEVICE_DISK && device->disk.size;
}

/* The very same extent is shared on purpose, and the locks on the image see to that. */
static const struct device_config *find_overlap(const struct disk_config *disk,
						const struct domain *domain)
{
	for (const struct device_config *each = domain->config.devices; each; each = each->next) {
		const struct disk_config *other = &each->disk;

		if (is_minidisk(each) && other->offset < disk->offset + disk->size &&
		    disk->offset < other->offset + other->size &&
		    (other->offset != disk->offset || other->size != disk->size) &&
		    !strcmp(other->path, disk->path))
			return each;
	}
	return NULL;
}

int check_extents(struct monitor *monitor, const struct domain *domain, struct error *error)
{
	for (const struct device_config *each = domain->config.devices; each; each = each->next) {
		const struct device_config *overlap;
		const char *owner = domain->config.name;

		if (!is_minidisk(each))
			continue;
		overlap = find_overlap(&each->disk, domain);
		for (struct guest *guest = monitor->guests; guest && !overlap;
		     guest = guest->next) {
			owner = guest->name;
			if (guest->defined && strcmp(owner, domain->config.name) != 0)
				overlap = find_overlap(&each->disk, guest->defined);
		}
		if (overlap)
			return fail(error, "the minidisk %s overlaps %s of '%s' on %s", each->name,
				    overlap->name, owner, each->disk.path);
	}
	return 0;
}
