// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* An FBA device: a disk, and nothing else. */
#include <stdio.h>
#include <stdlib.h>

#include "machine/devices/disk.h"

struct fba {
	struct device device;
	struct disk *disk;
	char type[5];
};

static struct disk *disk_of(struct device *device)
{
	return ((struct fba *)device)->disk;
}

static unsigned int command(struct device *device, const struct vmm_command *command)
{
	return disk_command(disk_of(device), command);
}

static void destroy(struct device *device)
{
	disk_close(disk_of(device));
	free(device);
}

static void resume(struct device *device)
{
	disk_resume(disk_of(device));
}

static void quiesce(struct device *device)
{
	disk_quiesce(disk_of(device));
}

static void set_direct(struct device *device, bool direct)
{
	disk_set_direct(disk_of(device), direct);
}

static void transfer(struct device *device, struct archive *archive)
{
	disk_transfer(disk_of(device), archive);
}

static const struct device_ops fba_ops = {
	.command = command,
	.destroy = destroy,
	.resume = resume,
	.quiesce = quiesce,
	.set_direct = set_direct,
	.transfer = transfer,
};

struct device *fba_create(const struct disk_options *options, uint16_t number, uint16_t type,
			  struct error *error)
{
	struct fba *fba = calloc(1, sizeof(*fba));
	struct disk *disk = disk_open_fba(options, (struct device *)fba, type, error);

	if (!disk) {
		free(fba);
		return NULL;
	}
	fba->disk = disk;
	snprintf(fba->type, sizeof(fba->type), "%04X", type);
	fba->device.ops = &fba_ops;
	fba->device.type = fba->type;
	fba->device.number = number;
	return &fba->device;
}

struct disk *fba_disk(struct device *device)
{
	return device->ops == &fba_ops ? disk_of(device) : NULL;
}
