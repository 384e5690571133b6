// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <ctype.h>
#include <string.h>

#include "machine/bytes.h"
#include "machine/ebcdic.h"
#include "machine/internal.h"
#include "machine/virtio/devices.h"

/* Where a load leaves the identity of its device. */
#define BC_DEVICE_ADDRESS 2
#define EC_DEVICE_ADDRESS 185 /* a byte of zeros comes first */
#define SUBSYSTEM_ID 184
#define SUBSYSTEM_ID_ONE 0x00010000

/* The parameter block: a header of 8 bytes, and a part that describes the device. */
#define BLOCK_LENGTH 0
#define BLOCK_PART_LENGTH 8
#define BLOCK_TYPE 12
#define BLOCK_FLAGS 13
#define BLOCK_PARAMETER 16
#define BLOCK_SUBCHANNEL_SET 109
#define BLOCK_DEVICE 110

#define TYPE_CCW 2
#define FLAG_PARAMETER 0x80

void ipl_init(struct ipl *ipl, const struct guest_config *config)
{
	const struct device_config *device = guest_ipl_device(config);

	ipl->device = device ? device->number : IPL_FROM_FILES;
	ebcdic_field(ipl->parameter, sizeof(ipl->parameter), config->loadparm);
}

/* The number that the load parameter holds, or 0. */
static unsigned int menu_entry(const struct ipl *ipl)
{
	unsigned int entry = 0;

	for (size_t i = 0; i < sizeof(ipl->parameter); i++) {
		int character = ebcdic_to_latin1(ipl->parameter[i]);

		if (isdigit(character))
			entry = entry * 10 + character - '0';
		else if (character != ' ')
			break;
	}
	return entry;
}

static void store_identity(struct machine *machine, const struct device *device)
{
	uint8_t *low = machine->storage.base;

	if (machine->config->arch != VMM_ARCH_S370) {
		put_be(low + SUBSYSTEM_ID, 4, SUBSYSTEM_ID_ONE | device->subchannel);
		put_be(low + SUBSYSTEM_ID + 4, 4, 0);
	} else if (get_be(low, 8) & PSW_SHORT_FORMAT) {
		put_be(low + EC_DEVICE_ADDRESS, 3, device->number);
	} else {
		put_be(low + BC_DEVICE_ADDRESS, 2, device->number);
	}
}

int ipl_from_device(struct machine *machine, struct error *error)
{
	struct device *device = bus_find(machine->bus, machine->ipl.device);
	struct disk *disk = virtio_block_disk(device);

	if (!device)
		return fail(error, "there is no device %04X to load from", machine->ipl.device);
	/* A virtio disk has no READ IPL: the machine itself reads the boot map, as for SCSI. */
	if (disk ? zipl_load(disk, menu_entry(&machine->ipl), &machine->storage, error) :
		   bus_load(machine->bus, device, error))
		return -1;
	store_identity(machine, device);
	return 0;
}

bool ipl_set_block(struct machine *machine, const uint8_t block[IPL_BLOCK_SIZE])
{
	uint64_t len = get_be(block + BLOCK_LENGTH, 4);
	int number = (int)get_be(block + BLOCK_DEVICE, 2);

	if (len < IPL_BLOCK_SIZE || len > FRAME_SIZE || block[BLOCK_TYPE] != TYPE_CCW ||
	    block[BLOCK_SUBCHANNEL_SET] || !bus_find(machine->bus, number))
		return false;
	machine->ipl.device = number;
	if (block[BLOCK_FLAGS] & FLAG_PARAMETER)
		memcpy(machine->ipl.parameter, block + BLOCK_PARAMETER, LOADPARM_SIZE);
	else
		ebcdic_field(machine->ipl.parameter, LOADPARM_SIZE, "");
	return true;
}

bool ipl_get_block(const struct machine *machine, uint8_t block[IPL_BLOCK_SIZE])
{
	memset(block, 0, IPL_BLOCK_SIZE);
	put_be(block + BLOCK_LENGTH, 4, IPL_BLOCK_SIZE);
	put_be(block + BLOCK_PART_LENGTH, 4, IPL_BLOCK_SIZE - BLOCK_PART_LENGTH);
	block[BLOCK_TYPE] = TYPE_CCW;
	block[BLOCK_FLAGS] = FLAG_PARAMETER;
	memcpy(block + BLOCK_PARAMETER, machine->ipl.parameter, LOADPARM_SIZE);
	put_be(block + BLOCK_DEVICE, 2, machine->ipl.device);
	return machine->ipl.device != IPL_FROM_FILES;
}
