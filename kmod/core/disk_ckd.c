// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "disk_ckd.h"

#define CCW_CHAINS 0xc0 /* data or a command */

#define SEEK_SIZE 6
#define EXTENT_SIZE 16
#define LOCATE_SIZE 16

/* The first byte of LOCATE RECORD. */
#define OPERATION_CODE 0x3f
#define OPERATION_ORIENTATION_SHIFT 6

enum operation {
	OPERATION_ORIENT = 0x00,
	OPERATION_WRITE_DATA = 0x01,
	OPERATION_FORMAT = 0x03,
	OPERATION_READ_DATA = 0x06,
	OPERATION_WRITE_TRACK = 0x0b,
	OPERATION_READ_TRACKS = 0x0c,
	OPERATION_READ = 0x16,
};

enum locate_orientation {
	TO_COUNT,
	TO_HOME_ADDRESS,
	TO_DATA,
	TO_INDEX,
};

#define AUXILIARY_TRANSFER_LENGTH 0x80
#define AUXILIARY_READ_COUNT 0x01 /* the domain ends with a READ COUNT */

static enum ckd_check do_nothing(struct ckd_op *op)
{
	return CHECK_NONE;
}

static enum ckd_check seek(struct ckd_op *op)
{
	u8 allowed = op->ckd->mask & MASK_SEEKS, address[SEEK_SIZE] = { 0 };
	u8 needed = op->code == SEEK_HEAD     ? MASK_HEAD_SEEKS :
		    op->code == SEEK_CYLINDER ? MASK_CYLINDER_SEEKS :
						MASK_ALL_SEEKS;

	if (allowed > needed)
		return FILE_PROTECTED;
	if (op->code != RECALIBRATE && ckd_parameters(op, address, sizeof(address)))
		return COUNT_TOO_SMALL;
	if (za_get_field(address, 2))
		return INVALID_PARAMETER;
	return ckd_seek(op,
			op->code == SEEK_HEAD ? op->ckd->cylinder : za_get_field(address + 2, 2),
			za_get_field(address + 4, 2));
}

static enum ckd_check read_ipl(struct ckd_op *op)
{
	enum ckd_check check;

	if (op->ckd->marks & (MARK_MASK_SET | MARK_EXTENT_DEFINED))
		return INVALID_SEQUENCE;
	check = ckd_seek(op, 0, 0);
	op->ckd->marks |= MARK_EXTENT_DEFINED;
	op->ckd->attributes = ATTRIBUTE_EXTENDED;
	op->ckd->block_size = op->ckd->track_size;
	return check ? check : ckd_read(op);
}

static enum ckd_check set_file_mask(struct ckd_op *op)
{
	u8 mask;

	if (op->ckd->marks & MARK_MASK_SET)
		return INVALID_SEQUENCE;
	if (ckd_parameters(op, &mask, 1))
		return COUNT_TOO_SMALL;
	if (mask & MASK_RESERVED)
		return INVALID_PARAMETER;
	op->ckd->mask = mask;
	op->ckd->marks |= MARK_MASK_SET;
	return CHECK_NONE;
}

/* The disk does not turn, so every record is in sector 0 and any sector is at hand. */
static enum ckd_check sector(struct ckd_op *op)
{
	u8 number = 0;

	if (!op->model->sectors)
		return INVALID_COMMAND;
	if (op->code == SET_SECTOR)
		return ckd_parameters(op, &number, 1);
	ckd_send(op, &number, 1);
	return CHECK_NONE;
}

/* A second extent may only narrow the first. */
static enum ckd_check define_extent(struct ckd_op *op)
{
	struct za_ckd *ckd = op->ckd;
	bool again = ckd->marks & MARK_MASK_SET;
	u8 data[EXTENT_SIZE];
	u32 first, last;

	if (ckd_parameters(op, data, sizeof(data)))
		return COUNT_TOO_SMALL;
	if (again && (!(ckd->marks & MARK_EXTENT_DEFINED) || data[0] != ckd->mask))
		return INVALID_SEQUENCE;
	first = za_get_field(data + 8, 2) * ckd->heads + za_get_field(data + 10, 2);
	last = za_get_field(data + 12, 2) * ckd->heads +
	       min(za_get_field(data + 14, 2), ckd->heads - 1U);
	if ((data[0] & MASK_RESERVED) || (data[1] & ATTRIBUTE_EXTENDED) != ATTRIBUTE_EXTENDED ||
	    za_get_field(data + 4, 3) || first > last)
		return INVALID_PARAMETER;
	if (first < ckd->first_track || last > ckd->last_track)
		return again ? INVALID_SEQUENCE : INVALID_PARAMETER;
	ckd->mask = data[0];
	ckd->attributes = data[1];
	ckd->block_size = za_get_field(data + 2, 2) ? za_get_field(data + 2, 2) : ckd->track_size;
	ckd->first_track = first;
	ckd->last_track = last;
	ckd->marks |= MARK_MASK_SET | MARK_EXTENT_DEFINED;
	return CHECK_NONE;
}

/* The orientations that an operation may have, as bits. */
static unsigned int orientations_of(enum operation operation)
{
	switch (operation) {
	case OPERATION_ORIENT:
	case OPERATION_READ_DATA:
		return 1 << TO_COUNT | 1 << TO_HOME_ADDRESS | 1 << TO_DATA;
	case OPERATION_WRITE_DATA:
		return 1 << TO_COUNT | 1 << TO_DATA;
	case OPERATION_FORMAT:
		return 1 << TO_COUNT | 1 << TO_HOME_ADDRESS | 1 << TO_INDEX;
	case OPERATION_WRITE_TRACK:
		return 1 << TO_COUNT;
	case OPERATION_READ_TRACKS:
		return 1 << TO_COUNT | 1 << TO_HOME_ADDRESS;
	case OPERATION_READ:
		return 1 << TO_COUNT | 1 << TO_HOME_ADDRESS | 1 << TO_DATA | 1 << TO_INDEX;
	}
	return 0;
}

static enum ckd_check orient(struct ckd_op *op, enum locate_orientation to, const u8 *id)
{
	enum ckd_check check = ckd_load(op);
	struct ckd_record record;

	if (check || to == TO_INDEX)
		return check;
	if (to == TO_HOME_ADDRESS) {
		op->ckd->orientation = AFTER_HOME_ADDRESS;
		return memcmp(op->disk->track + 1, id, ID_SIZE - 1) ? NO_RECORD_FOUND : CHECK_NONE;
	}
	while (!(check = ckd_step(op, true, &record))) {
		u8 count[COUNT_SIZE];

		ckd_get_count(&record, count);
		if (!memcmp(count, id, ID_SIZE))
			break;
	}
	if (!check && to == TO_DATA)
		op->ckd->orientation = AFTER_DATA;
	return check;
}

static enum ckd_check locate_record(struct ckd_op *op)
{
	u8 data[LOCATE_SIZE], operation, orientation, auxiliary, count;
	struct za_ckd *ckd = op->ckd;
	enum ckd_check check;
	u32 length;

	if (ckd_parameters(op, data, sizeof(data)))
		return COUNT_TOO_SMALL;
	if (!(ckd->marks & MARK_EXTENT_DEFINED))
		return INVALID_SEQUENCE;
	operation = data[0] & OPERATION_CODE;
	orientation = data[0] >> OPERATION_ORIENTATION_SHIFT;
	auxiliary = data[1];
	count = data[3];
	length = za_get_field(data + 14, 2);
	if (!(orientations_of(operation) >> orientation & 1) || data[2] ||
	    (auxiliary & ~(AUXILIARY_TRANSFER_LENGTH | AUXILIARY_READ_COUNT)) ||
	    (operation == OPERATION_ORIENT) != !count ||
	    ((auxiliary & AUXILIARY_READ_COUNT) &&
	     (count < 2 || (operation != OPERATION_WRITE_DATA && operation != OPERATION_READ))) ||
	    !(auxiliary & AUXILIARY_TRANSFER_LENGTH) != !length || length > ckd->block_size)
		return INVALID_PARAMETER;
	check = ckd_seek(op, za_get_field(data + 4, 2), za_get_field(data + 6, 2));
	if (!check)
		check = orient(op, orientation, data + 8);
	if (check)
		return check;
	ckd->operation = operation;
	ckd->auxiliary = auxiliary;
	ckd->transfer_length = length ? length : ckd->block_size;
	ckd->domain = count;
	return CHECK_NONE;
}

/* Where a command may come: outside any domain, or within those of some operations. */
#define OUTSIDE (1U << OPERATION_ORIENT)
#define IN_READ (1U << OPERATION_READ_DATA | 1U << OPERATION_READ)
#define IN_UPDATE (1U << OPERATION_WRITE_DATA)
#define IN_FORMAT (1U << OPERATION_FORMAT)
#define IN_WRITE_TRACK (1U << OPERATION_WRITE_TRACK)
#define IN_READ_TRACKS (1U << OPERATION_READ_TRACKS)

#define ON_TRACK 0x01 /* a 3990 wants a seek before it */
#define LOOKS 0x02 /* it does not forget that the index point has passed */
#define ECKD 0x04
#define UPDATES 0x08
#define FORMATS 0x10
#define FORMATS_HOME 0x20
#define WRITES (UPDATES | FORMATS | FORMATS_HOME)

struct row {
	enum ckd_check (*run)(struct ckd_op *op);
	u32 places;
	u32 traits;
};

#define ANY_TRACK(code, ...) [code] = { __VA_ARGS__ }, [code | MULTITRACK] = { __VA_ARGS__ }

static const struct row rows[256] = {
	[NO_OPERATION] = { do_nothing, OUTSIDE, 0 },
	[RESTORE] = { do_nothing, OUTSIDE, 0 },
	[SUSPEND_RECONNECTION] = { do_nothing, OUTSIDE, ECKD },
	[SEEK] = { seek, OUTSIDE, 0 },
	[SEEK_CYLINDER] = { seek, OUTSIDE, 0 },
	[SEEK_HEAD] = { seek, OUTSIDE, ON_TRACK },
	[RECALIBRATE] = { seek, OUTSIDE, 0 },
	[SET_FILE_MASK] = { set_file_mask, OUTSIDE, 0 },
	[SET_SECTOR] = { sector, OUTSIDE, ON_TRACK },
	[READ_SECTOR] = { sector, OUTSIDE, LOOKS },
	[SPACE_COUNT] = { ckd_read_count, OUTSIDE, ON_TRACK },
	[DEFINE_EXTENT] = { define_extent, OUTSIDE, ECKD },
	[LOCATE_RECORD] = { locate_record, OUTSIDE, ECKD },

	ANY_TRACK(SEARCH_HOME_ADDRESS, ckd_search_home_address, OUTSIDE, ON_TRACK | LOOKS),
	ANY_TRACK(SEARCH_ID_EQUAL, ckd_search_id, OUTSIDE, ON_TRACK | LOOKS),
	ANY_TRACK(SEARCH_ID_HIGH, ckd_search_id, OUTSIDE, ON_TRACK | LOOKS),
	ANY_TRACK(SEARCH_ID_EQUAL_OR_HIGH, ckd_search_id, OUTSIDE, ON_TRACK | LOOKS),
	ANY_TRACK(SEARCH_KEY_EQUAL, ckd_search_key, OUTSIDE, ON_TRACK | LOOKS),
	ANY_TRACK(SEARCH_KEY_HIGH, ckd_search_key, OUTSIDE, ON_TRACK | LOOKS),
	ANY_TRACK(SEARCH_KEY_EQUAL_OR_HIGH, ckd_search_key, OUTSIDE, ON_TRACK | LOOKS),

	[READ_IPL] = { read_ipl, OUTSIDE, 0 },
	ANY_TRACK(READ_HOME_ADDRESS, ckd_read_home_address, OUTSIDE | IN_READ, ON_TRACK),
	ANY_TRACK(READ_RECORD_ZERO, ckd_read_record_zero, OUTSIDE | IN_READ, ON_TRACK),
	ANY_TRACK(READ_COUNT, ckd_read_count, OUTSIDE | IN_READ, ON_TRACK | LOOKS),
	ANY_TRACK(READ_DATA, ckd_read, OUTSIDE | IN_READ, ON_TRACK),
	ANY_TRACK(READ_KEY_DATA, ckd_read, OUTSIDE | IN_READ, ON_TRACK),
	ANY_TRACK(READ_RECORD, ckd_read, OUTSIDE | IN_READ, ON_TRACK),
	[READ_MULTIPLE] = { ckd_read_rest, OUTSIDE, ON_TRACK },
	[READ_TRACK] = { ckd_read_rest, IN_READ_TRACKS, ECKD },

	[WRITE_DATA] = { ckd_update, OUTSIDE | IN_UPDATE | IN_WRITE_TRACK, UPDATES },
	[WRITE_KEY_DATA] = { ckd_update, OUTSIDE | IN_UPDATE | IN_WRITE_TRACK, UPDATES },
	[WRITE_UPDATE_DATA] = { ckd_update, IN_UPDATE, ECKD | UPDATES },
	[WRITE_UPDATE_KEY_DATA] = { ckd_update, IN_UPDATE, ECKD | UPDATES },
	[WRITE_HOME_ADDRESS] = { ckd_write_home_address, OUTSIDE | IN_FORMAT, FORMATS_HOME },
	[WRITE_RECORD_ZERO] = { ckd_format, OUTSIDE | IN_FORMAT, FORMATS_HOME },
	[WRITE_RECORD] = { ckd_format, OUTSIDE | IN_FORMAT | IN_WRITE_TRACK, FORMATS },
	[WRITE_SPECIAL_RECORD] = { ckd_format, OUTSIDE, FORMATS },
	[WRITE_RECORD_NEXT_TRACK] = { ckd_format, IN_FORMAT, ECKD | FORMATS },
	[ERASE] = { ckd_format, OUTSIDE | IN_WRITE_TRACK, FORMATS },

	[SENSE] = { ckd_sense, OUTSIDE, 0 },
	[RESERVE] = { ckd_sense, OUTSIDE, 0 },
	[UNCONDITIONAL_RESERVE] = { ckd_sense, OUTSIDE, 0 },
	[RELEASE] = { ckd_sense, OUTSIDE, 0 },
	[SENSE_ID] = { ckd_sense_id, OUTSIDE, 0 },
	[READ_BUFFERED_LOG] = { ckd_read_statistics, OUTSIDE, 0 },
	[SENSE_SUBSYSTEM_STATUS] = { ckd_read_statistics, OUTSIDE, ECKD },
	[SENSE_PATH_GROUP] = { ckd_path_group, OUTSIDE, 0 },
	[SET_PATH_GROUP] = { ckd_path_group, OUTSIDE, 0 },
	[READ_CHARACTERISTICS] = { ckd_read_characteristics, OUTSIDE, ECKD },
	[READ_CONFIGURATION] = { ckd_read_configuration, OUTSIDE, ECKD },
	[SUBSYSTEM_FUNCTION] = { ckd_subsystem_function, OUTSIDE, ECKD },
	[READ_SUBSYSTEM_DATA] = { ckd_read_subsystem_data, OUTSIDE, ECKD },
};

static bool mask_allows(u8 mask, u32 traits)
{
	switch (mask & MASK_WRITES) {
	case MASK_NO_HOME_WRITES:
		return !(traits & FORMATS_HOME);
	case MASK_NO_FORMAT_WRITES:
		return !(traits & (FORMATS | FORMATS_HOME));
	case MASK_NO_WRITES:
		return !(traits & WRITES);
	default:
		return true;
	}
}

static bool is_in_place(const struct ckd_op *op, const struct row *row)
{
	const struct za_ckd *ckd = op->ckd;

	if (!ckd->domain)
		return row->places & OUTSIDE;
	if (ckd->domain == 1 && (ckd->auxiliary & AUXILIARY_READ_COUNT))
		return (op->code & ~MULTITRACK) == READ_COUNT;
	return row->places & ~OUTSIDE & 1U << ckd->operation % 32;
}

static enum ckd_check admit(const struct ckd_op *op, const struct row *row)
{
	const struct za_ckd *ckd = op->ckd;

	if (!row->run || ((row->traits & ECKD) && !ckd_has_eckd(op)))
		return INVALID_COMMAND;
	if (!is_in_place(op, row) || !mask_allows(ckd->mask, row->traits) ||
	    ((row->traits & ON_TRACK) && ckd_control_unit(op) == 0x3990 &&
	     !(ckd->marks & MARK_POSITIONED)))
		return INVALID_SEQUENCE;
	if ((row->traits & WRITES) && op->disk->state.read_only && !ckd->fake_writes)
		return WRITE_INHIBITED;
	return CHECK_NONE;
}

static void begin_program(struct za_disk *disk)
{
	struct za_ckd *ckd = &disk->state.ckd;

	ckd->mask = 0;
	ckd->attributes = 0;
	ckd->domain = 0;
	ckd->marks = 0;
	ckd->order = 0;
	ckd->first_track = 0;
	ckd->last_track = (u32)ckd->cylinders * ckd->heads - 1;
	/* The image may have changed, as when a shadow file is discarded. */
	disk->has_track = false;
	if (ckd->orientation > AFTER_HOME_ADDRESS)
		ckd->orientation = AFTER_DATA;
}

bool za_ckd_valid(const struct za_ckd *ckd)
{
	return ckd_find_model(ckd) && ckd->heads && ckd->heads <= ZA_CKD_MAX_HEADS &&
	       ckd->track_size >= ZA_BLOCK_SIZE && ckd->cylinder < ckd->cylinders &&
	       ckd->head < ckd->heads;
}

void za_ckd_reset(struct za_ckd *ckd)
{
	const size_t kept = offsetof(struct za_ckd, cylinder);

	memset((u8 *)ckd + kept, 0, sizeof(*ckd) - kept);
}

u16 za_ckd_command(struct za_disk *disk, const struct za_command *command,
		   struct za_request *request)
{
	const struct row *row = &rows[command->code];
	struct za_ckd *ckd = &disk->state.ckd;
	struct ckd_op op = { .disk = disk,
			     .ckd = ckd,
			     .model = ckd_find_model(ckd),
			     .claim = &request->claim,
			     .code = command->code,
			     .previous = command->chained ? command->previous : 0,
			     .status = ZA_STATUS_DONE };
	enum ckd_check check;
	bool in_domain;

	if (!command->chained)
		begin_program(disk);
	in_domain = ckd->domain;
	op.marks = ckd->marks;
	ckd->marks &=
		MARKS_OF_PROGRAM | ((row->traits & LOOKS) && !in_domain ? MARK_INDEX_PASSED : 0);
	if (row->run != ckd_sense && op.code != NO_OPERATION)
		memset(ckd->sense, 0, sizeof(ckd->sense));

	check = admit(&op, row);
	if (!check)
		check = row->run(&op);
	if (!check && in_domain && --ckd->domain && !(command->flags & CCW_CHAINS))
		check = INCOMPLETE_DOMAIN;
	if (!(row->traits & LOOKS))
		ckd->marks &= ~MARK_INDEX_PASSED;
	if (!check)
		return op.status;
	ckd_set_sense(&op, check);
	return ZA_STATUS_DONE | ZA_STATUS_UNIT_CHECK;
}
