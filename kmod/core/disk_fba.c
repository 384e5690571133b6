// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Disks of the fixed-block architecture. */
#include "disk.h"

enum command_code {
	READ_IPL = 0x02,
	NO_OPERATION = 0x03,
	SENSE = 0x04,
	UNCONDITIONAL_RESERVE = 0x14,
	WRITE_BLOCKS = 0x41,
	READ_BLOCKS = 0x42,
	LOCATE = 0x43,
	DEFINE_EXTENT = 0x63,
	READ_CHARACTERISTICS = 0x64,
	RELEASE = 0x94,
	READ_BUFFERED_LOG = 0xa4,
	RESERVE = 0xb4,
	SENSE_ID = 0xe4,
};

/* The first two sense bytes. */
#define COMMAND_REJECT 0x8000
#define EQUIPMENT_CHECK 0x1000
#define PERMANENT_ERROR 0x0080
#define FILE_PROTECTED 0x0004
#define WRITE_INHIBITED 0x0002

#define EXTENT_SIZE 16
#define MASK_WRITES 0xc0
#define MASK_INHIBIT_WRITES 0x40
#define MASK_INVALID_WRITES 0x80
#define MASK_ALLOW_FORMATTING 0xc0
#define MASK_RESERVED 0x31
#define MASK_ANOTHER_EXTENT 0x02

#define LOCATE_SIZE 8
#define OPERATION_CODE 0x0f
#define OPERATION_RESERVED 0xc0

enum operation {
	OPERATION_WRITE = 1,
	OPERATION_READ_REPLICATED = 2,
	OPERATION_FORMAT_DEFECTIVE = 4,
	OPERATION_WRITE_AND_CHECK = 5,
	OPERATION_READ = 6,
};

#define CHARACTERISTICS_SIZE 32
#define MODE_BURST_AND_DATA_CHAINING 0x30
#define FEATURE_MOVABLE_HEADS 0x08
#define CLASS_FBA 0x21
#define SENSE_ID_SIZE 7

struct model {
	u16 type;
	u16 control_unit;
	u8 unit_type;
	u16 blocks_per_group; /* a cyclical group, which is to say a track */
	u16 blocks_per_position;
};

static const struct model models[] = {
	{ 0x0671, 0x6310, 0x12, 63, 504 }, { 0x3310, 0x4331, 0x01, 32, 352 },
	{ 0x3370, 0x3880, 0x02, 62, 744 }, { 0x9313, 0x6310, 0x08, 96, 480 },
	{ 0x9332, 0x6310, 0x07, 73, 292 }, { 0x9335, 0x6310, 0x06, 71, 426 },
	{ 0x9336, 0x6310, 0x11, 63, 315 },
};

static const struct model *find_model(u16 type)
{
	for (unsigned int i = 0; i < ARRAY_SIZE(models); i++)
		if (models[i].type == type)
			return &models[i];
	return NULL;
}

bool za_fba_type_known(u16 type)
{
	return find_model(type);
}

static u16 unit_check(struct za_disk *disk, u16 sense)
{
	za_put_field(disk->state.fba.sense, 2, sense);
	return ZA_STATUS_DONE | ZA_STATUS_UNIT_CHECK;
}

static bool receive(struct za_disk *disk, struct za_request *request, u8 *data, u32 len)
{
	return za_disk_exchange(disk, &request->claim, data, len, 0) == len;
}

static u16 send(struct za_disk *disk, struct za_request *request, u8 *data, u32 len)
{
	za_disk_exchange(disk, &request->claim, data, len, ZA_CLAIM_STORE);
	return ZA_STATUS_DONE;
}

/* Each run of extents that the guest does not skip is one call to the host. */
static int move_claim(struct za_disk *disk, struct za_request *request, enum za_motion motion,
		      u64 offset)
{
	const struct za_claim *claim = &request->claim;
	unsigned int count = 0;
	size_t len = 0;

	for (unsigned int i = 0; i < claim->nr_extents; i++) {
		const struct za_extent *extent = &claim->extents[i];
		int rc;

		if (extent->address != ZA_NOWHERE) {
			request->buffers[count++] =
				za_disk_buffer(disk, extent->address, extent->len);
			len += extent->len;
			continue;
		}
		rc = za_disk_move(disk, motion, request->buffers, count, len, offset);
		if (rc)
			return rc;
		offset += len + extent->len;
		count = 0;
		len = 0;
	}
	return za_disk_move(disk, motion, request->buffers, count, len, offset);
}

/*
 * A count that runs out between blocks is no incorrect length. A write that runs out fills the
 * rest of the located blocks with zeros, which is how Linux discards them.
 */
static u16 transfer(struct za_disk *disk, struct za_request *request, enum za_motion motion)
{
	const struct za_fba *fba = &disk->state.fba;
	u16 flags = motion == ZA_WRITE ? 0 : ZA_CLAIM_STORE;
	u64 offset = (u64)fba->block * ZA_BLOCK_SIZE;
	u32 len = fba->count * ZA_BLOCK_SIZE, done = 0, step;
	struct za_claim *claim = &request->claim;
	int rc = 0;

	if ((u64)fba->block + fba->count > disk->state.nr_blocks ||
	    (motion == ZA_WRITE && disk->state.read_only))
		return unit_check(disk, COMMAND_REJECT);
	for (; !rc && done < len; done += step) {
		step = za_disk_claim(disk, claim, len - done, flags | ZA_CLAIM_ANY_LENGTH);
		if (!step)
			break;
		rc = move_claim(disk, request, motion, offset + done);
	}
	if (!rc && done < len && !(claim->flags & ZA_CLAIM_STOPPED)) {
		if (done % ZA_BLOCK_SIZE)
			za_disk_claim(disk, claim, 1, flags);
		if (motion == ZA_WRITE)
			rc = disk->ops->clear(disk, len - done, offset + done);
	}
	za_host_lock(&disk->lock);
	za_disk_count(disk, motion, done, rc);
	za_host_unlock(&disk->lock);
	return rc ? unit_check(disk, EQUIPMENT_CHECK | PERMANENT_ERROR) : ZA_STATUS_DONE;
}

static u16 read_ipl(struct za_disk *disk, const struct za_command *command,
		    struct za_request *request)
{
	struct za_fba *fba = &disk->state.fba;

	if (command->chained && command->previous != READ_IPL)
		return unit_check(disk, COMMAND_REJECT);
	fba->extent = READ_IPL;
	fba->mask = 0;
	fba->origin = 0;
	fba->first = 0;
	fba->last = disk->state.nr_blocks - 1;
	fba->block = 0;
	fba->count = 1;
	return transfer(disk, request, ZA_READ);
}

static u16 define_extent(struct za_disk *disk, struct za_request *request)
{
	struct za_fba *fba = &disk->state.fba;
	u8 data[EXTENT_SIZE];

	if (!receive(disk, request, data, sizeof(data)) ||
	    (fba->extent == DEFINE_EXTENT && !(fba->mask & MASK_ANOTHER_EXTENT)))
		return unit_check(disk, COMMAND_REJECT);
	fba->extent = DEFINE_EXTENT;
	fba->mask = data[0];
	fba->origin = za_get_field(data + 4, 4);
	fba->first = za_get_field(data + 8, 4);
	fba->last = za_get_field(data + 12, 4);
	if ((fba->mask & MASK_RESERVED) || (fba->mask & MASK_WRITES) == MASK_INVALID_WRITES ||
	    fba->last < fba->first ||
	    (u64)fba->origin + (fba->last - fba->first) >= disk->state.nr_blocks)
		return unit_check(disk, COMMAND_REJECT);
	return ZA_STATUS_DONE;
}

static bool reads(const struct za_fba *fba)
{
	return fba->operation == OPERATION_READ || fba->operation == OPERATION_READ_REPLICATED;
}

static bool writes(const struct za_fba *fba)
{
	return fba->operation == OPERATION_WRITE || fba->operation == OPERATION_WRITE_AND_CHECK;
}

static u16 locate(struct za_disk *disk, struct za_request *request)
{
	struct za_fba *fba = &disk->state.fba;
	u8 data[LOCATE_SIZE], allowed = fba->mask & MASK_WRITES;
	bool formats;
	u32 block;

	if (!receive(disk, request, data, sizeof(data)) || !fba->extent)
		return unit_check(disk, COMMAND_REJECT);
	fba->operation = data[0] & OPERATION_CODE;
	fba->count = za_get_field(data + 2, 2);
	block = za_get_field(data + 4, 4);
	formats = fba->operation == OPERATION_FORMAT_DEFECTIVE;
	if ((data[0] & OPERATION_RESERVED) || !fba->count ||
	    !(reads(fba) || (writes(fba) && allowed != MASK_INHIBIT_WRITES) ||
	      (formats && allowed == MASK_ALLOW_FORMATTING)))
		return unit_check(disk, COMMAND_REJECT);
	if (!reads(fba) && disk->state.read_only)
		return unit_check(disk, COMMAND_REJECT | WRITE_INHIBITED);
	if (block < fba->first || (u64)block + fba->count - 1 > fba->last)
		return unit_check(disk, FILE_PROTECTED);
	fba->block = fba->origin + (block - fba->first);
	return ZA_STATUS_DONE;
}

static u16 describe(struct za_disk *disk, u8 code, struct za_request *request)
{
	const struct model *model = find_model(disk->state.fba.type);
	u8 data[CHARACTERISTICS_SIZE] = { 0 };

	if (code == SENSE_ID) {
		data[0] = 0xff;
		za_put_field(data + 1, 2, model->control_unit);
		data[3] = 1;
		za_put_field(data + 4, 2, model->type);
		return send(disk, request, data, SENSE_ID_SIZE);
	}
	data[0] = MODE_BURST_AND_DATA_CHAINING;
	data[1] = FEATURE_MOVABLE_HEADS;
	data[2] = CLASS_FBA;
	data[3] = model->unit_type;
	za_put_field(data + 4, 2, ZA_BLOCK_SIZE);
	za_put_field(data + 6, 4, model->blocks_per_group);
	za_put_field(data + 10, 4, model->blocks_per_position);
	za_put_field(data + 14, 4, disk->state.nr_blocks);
	return send(disk, request, data, sizeof(data));
}

u16 za_fba_command(struct za_disk *disk, const struct za_command *command,
		   struct za_request *request)
{
	struct za_fba *fba = &disk->state.fba;
	bool located = command->chained && command->previous == LOCATE;
	u8 sense[ZA_FBA_SENSE_SIZE] = { 0 };

	if (!command->chained)
		fba->extent = 0;
	if (command->code == NO_OPERATION)
		return ZA_STATUS_DONE;
	if (command->code == SENSE)
		memcpy(sense, fba->sense, sizeof(sense));
	memset(fba->sense, 0, sizeof(fba->sense));

	switch (command->code) {
	case READ_IPL:
		return read_ipl(disk, command, request);
	case DEFINE_EXTENT:
		return define_extent(disk, request);
	case LOCATE:
		return locate(disk, request);
	case READ_BLOCKS:
		return located && reads(fba) ? transfer(disk, request, ZA_READ) :
					       unit_check(disk, COMMAND_REJECT);
	case WRITE_BLOCKS:
		return located && writes(fba) ? transfer(disk, request, ZA_WRITE) :
						unit_check(disk, COMMAND_REJECT);
	case SENSE_ID:
	case READ_CHARACTERISTICS:
		return describe(disk, command->code, request);
	case SENSE:
	case READ_BUFFERED_LOG:
	case RESERVE:
	case UNCONDITIONAL_RESERVE:
	case RELEASE:
		return send(disk, request, sense, sizeof(sense));
	default:
		return unit_check(disk, COMMAND_REJECT);
	}
}
