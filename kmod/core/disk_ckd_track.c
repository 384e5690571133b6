// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "disk_ckd.h"

#define COUNT_KEY_LENGTH 5
#define COUNT_DATA_LENGTH 6

#define SENSE_3340_RPS 0x80
#define SENSE_COMPATIBLE 0x80 /* in byte 27: the first 24 bytes have the older layout */
#define SENSE_RESTART_WRITE 0x05
#define SENSE_RESTART_READ 0x06

/* Each type has its own ways to say which drive it is, and to pack a cylinder beside a head. */
static void identify_drive(const struct ckd_op *op, u8 *sense)
{
	const struct za_ckd *ckd = op->ckd;
	unsigned int drive = ckd->device_number & 7, shift = 5;

	switch (ckd->type) {
	case 0x2305:
	case 0x2311:
	case 0x2314:
		/* On line, and perhaps at the end of the cylinder. */
		sense[3] = (ckd->type == 0x2311 ? 0xc8 : 0x40) | (sense[1] & 0x20) >> 3;
		return;
	case 0x3330:
		sense[4] = drive | (~drive & 7) << 3;
		shift = op->model->model == 1 ? 6 : 5;
		break;
	case 0x3340:
		sense[2] = SENSE_3340_RPS | op->model->model;
		sense[4] = 0x80 >> drive;
		break;
	case 0x3350:
		sense[4] = 0x80 >> drive;
		break;
	case 0x3375:
		sense[4] = drive;
		shift = 6;
		break;
	default:
		sense[4] = ckd->type == 0x3380 ? ckd->device_number & 15 : 0;
		shift = 4;
	}
	sense[5] = (u8)ckd->cylinder;
	sense[6] = (u8)(ckd->cylinder >> 8 << shift | ckd->head);
	if (ckd->cylinders > 4095)
		sense[5] = sense[6] = 0xff;
}

void ckd_set_sense(struct ckd_op *op, enum ckd_check check)
{
	u8 *sense = op->ckd->sense;

	memset(sense, 0, ZA_CKD_SENSE_SIZE);
	za_put_field(sense, 2, check >> 8);
	if (check & OPERATION_INCOMPLETE)
		sense[3] = op->code & 1 ? SENSE_RESTART_WRITE : SENSE_RESTART_READ;
	identify_drive(op, sense);
	sense[7] = (u8)check;
	sense[27] = SENSE_COMPATIBLE;
	za_put_field(sense + 29, 2, op->ckd->cylinder);
	sense[31] = (u8)op->ckd->head;
}

static u32 track_number(const struct za_ckd *ckd)
{
	return (u32)ckd->cylinder * ckd->heads + ckd->head;
}

enum ckd_check ckd_seek(struct ckd_op *op, u32 cylinder, u32 head)
{
	struct za_ckd *ckd = op->ckd;
	u32 track = cylinder * ckd->heads + head;

	if (cylinder >= ckd->cylinders || head >= ckd->heads)
		return INVALID_PARAMETER;
	if (track < ckd->first_track || track > ckd->last_track)
		return FILE_PROTECTED;
	if (track != track_number(ckd))
		op->disk->has_track = false;
	ckd->cylinder = cylinder;
	ckd->head = head;
	ckd->orientation = AT_INDEX;
	ckd->marks = (ckd->marks & ~MARK_INDEX_PASSED) | MARK_POSITIONED;
	return CHECK_NONE;
}

/* Only within a domain does it go on to the next cylinder. */
enum ckd_check ckd_next_track(struct ckd_op *op)
{
	const struct za_ckd *ckd = op->ckd;
	u32 track = track_number(ckd) + 1;

	if (!ckd->domain && (ckd->mask & MASK_SEEKS) == MASK_NO_SEEKS)
		return FILE_PROTECTED;
	if (!ckd->domain && track % ckd->heads == 0)
		return END_OF_CYLINDER;
	if (track > ckd->last_track)
		return FILE_PROTECTED;
	return ckd_seek(op, track / ckd->heads, track % ckd->heads);
}

/* A record that is not found in a whole turn of the disk is not there. */
enum ckd_check ckd_pass_index(struct ckd_op *op)
{
	struct za_ckd *ckd = op->ckd;
	enum ckd_check check = CHECK_NONE;

	if ((op->code & MULTITRACK) && !ckd->domain)
		return ckd_next_track(op);
	if (ckd->marks & MARK_INDEX_PASSED)
		return NO_RECORD_FOUND;
	if (op->code & MULTITRACK)
		check = ckd_next_track(op);
	else
		ckd->orientation = AT_INDEX;
	ckd->marks |= MARK_INDEX_PASSED;
	return check;
}

static enum ckd_check copy(struct ckd_op *op, enum za_motion motion, u32 first, u32 len)
{
	struct za_disk *disk = op->disk;
	u64 offset = ZA_BLOCK_SIZE + (u64)track_number(op->ckd) * op->ckd->track_size + first;
	int rc = disk->ops->copy(disk, motion, disk->track + first, len, offset);

	disk->has_track = !rc;
	za_host_lock(&disk->lock);
	za_disk_count(disk, motion, len, rc);
	za_host_unlock(&disk->lock);
	return rc ? EQUIPMENT_CHECK : CHECK_NONE;
}

enum ckd_check ckd_load(struct ckd_op *op)
{
	const struct za_ckd *ckd = op->ckd;
	struct za_disk *disk = op->disk;

	if (disk->has_track)
		return CHECK_NONE;
	if (!copy(op, ZA_READ, 0, ckd->track_size))
		disk->has_track = za_get_field(disk->track + 1, 2) == ckd->cylinder &&
				  za_get_field(disk->track + 3, 2) == ckd->head;
	return disk->has_track ? CHECK_NONE : EQUIPMENT_CHECK;
}

enum ckd_check ckd_store(struct ckd_op *op, const u8 *from, u32 len)
{
	if (op->disk->state.read_only)
		return CHECK_NONE;
	return copy(op, ZA_WRITE, from - op->disk->track, len);
}

/* There is room for the end of the track after it. That end itself gives NO_RECORD_FOUND. */
static enum ckd_check record_at(struct ckd_op *op, u32 offset, struct ckd_record *record)
{
	u32 size = op->ckd->track_size;
	u8 *count;

	if (ckd_load(op) || offset < HOME_ADDRESS_SIZE || offset > size - COUNT_SIZE)
		return EQUIPMENT_CHECK;
	offset = array_index_nospec(offset, size - COUNT_SIZE + 1);
	count = op->disk->track + offset;
	if ((za_get_field(count, 4) & za_get_field(count + 4, 4)) == 0xffffffff)
		return NO_RECORD_FOUND;
	record->key_len = count[COUNT_KEY_LENGTH];
	record->data_len = za_get_field(count + COUNT_DATA_LENGTH, 2);
	if (offset + 2 * COUNT_SIZE + record->key_len + record->data_len > size)
		return EQUIPMENT_CHECK;
	record->key_len = array_index_nospec(record->key_len, size - offset - COUNT_SIZE + 1);
	record->data_len = array_index_nospec(record->data_len,
					      size - offset - COUNT_SIZE - record->key_len + 1);
	record->count = count;
	record->key = count + COUNT_SIZE;
	record->data = record->key + record->key_len;
	record->overflows = op->ckd->type < 0x3375 && (count[0] & COUNT_OVERFLOW);
	return CHECK_NONE;
}

enum ckd_check ckd_current(struct ckd_op *op, struct ckd_record *record)
{
	if (op->ckd->orientation < AFTER_COUNT)
		return INVALID_SEQUENCE;
	return record_at(op, op->ckd->record, record);
}

enum ckd_check ckd_following(struct ckd_op *op, u32 *offset)
{
	struct ckd_record record;
	enum ckd_check check;

	*offset = HOME_ADDRESS_SIZE;
	if (op->ckd->orientation < AFTER_COUNT)
		return ckd_load(op);
	check = ckd_current(op, &record);
	if (!check)
		*offset = record.data + record.data_len - op->disk->track;
	return check;
}

enum ckd_check ckd_step(struct ckd_op *op, bool with_record_zero, struct ckd_record *record)
{
	u32 offset;
	enum ckd_check check = ckd_following(op, &offset);

	if (!check)
		check = record_at(op, offset, record);
	if (!check && offset == HOME_ADDRESS_SIZE && !with_record_zero) {
		offset = record->data + record->data_len - op->disk->track;
		check = record_at(op, offset, record);
	}
	if (!check) {
		op->ckd->record = offset;
		op->ckd->orientation = AFTER_COUNT;
	}
	return check;
}

enum ckd_check ckd_next(struct ckd_op *op, bool with_record_zero, struct ckd_record *record)
{
	enum ckd_check check;

	while ((check = ckd_step(op, with_record_zero, record)) == NO_RECORD_FOUND) {
		check = ckd_pass_index(op);
		if (check)
			break;
	}
	return check;
}

void ckd_get_count(const struct ckd_record *record, u8 *count)
{
	memcpy(count, record->count, COUNT_SIZE);
	if (record->overflows)
		count[0] &= ~COUNT_OVERFLOW;
}
