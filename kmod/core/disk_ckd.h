/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Count-key-data disks.
 *
 * A track's image is its home address, its records (each a count, a key and data), and eight bytes
 * of ones. A command works on a copy of the current track, which is read afresh for each channel
 * program, and what it changes is written at once. Neither the image nor the state is trusted: each
 * use of a record checks that it lies within the track.
 *
 *	disk_ckd.c		the table of commands, and those that position the heads
 *	disk_ckd_track.c	moving along tracks, and sense data
 *	disk_ckd_transfer.c	searches, reads and writes
 *	disk_ckd_identity.c	models, and the commands that describe them
 */
#ifndef ZA_CORE_DISK_CKD_H
#define ZA_CORE_DISK_CKD_H

#include "disk.h"

#define HOME_ADDRESS_SIZE 5
#define COUNT_SIZE 8
#define ID_SIZE 5
#define COUNT_OVERFLOW 0x80 /* in an image's first byte of a count: the record goes on */

#define MULTITRACK 0x80 /* in the code of a search or a read */

enum ckd_code {
	WRITE_SPECIAL_RECORD = 0x01,
	READ_IPL = 0x02,
	NO_OPERATION = 0x03,
	SENSE = 0x04,
	WRITE_DATA = 0x05,
	READ_DATA = 0x06,
	SEEK = 0x07,
	SEEK_CYLINDER = 0x0b,
	WRITE_KEY_DATA = 0x0d,
	READ_KEY_DATA = 0x0e,
	SPACE_COUNT = 0x0f,
	ERASE = 0x11,
	READ_COUNT = 0x12,
	RECALIBRATE = 0x13,
	UNCONDITIONAL_RESERVE = 0x14,
	WRITE_RECORD_ZERO = 0x15,
	READ_RECORD_ZERO = 0x16,
	RESTORE = 0x17,
	WRITE_HOME_ADDRESS = 0x19,
	READ_HOME_ADDRESS = 0x1a,
	SEEK_HEAD = 0x1b,
	WRITE_RECORD = 0x1d,
	READ_RECORD = 0x1e,
	SET_FILE_MASK = 0x1f,
	READ_SECTOR = 0x22,
	SET_SECTOR = 0x23,
	SUBSYSTEM_FUNCTION = 0x27,
	SEARCH_KEY_EQUAL = 0x29,
	SEARCH_ID_EQUAL = 0x31,
	SENSE_PATH_GROUP = 0x34,
	SEARCH_HOME_ADDRESS = 0x39,
	READ_SUBSYSTEM_DATA = 0x3e,
	LOCATE_RECORD = 0x47,
	SEARCH_KEY_HIGH = 0x49,
	SEARCH_ID_HIGH = 0x51,
	SENSE_SUBSYSTEM_STATUS = 0x54,
	SUSPEND_RECONNECTION = 0x5b,
	READ_MULTIPLE = 0x5e,
	DEFINE_EXTENT = 0x63,
	READ_CHARACTERISTICS = 0x64,
	SEARCH_KEY_EQUAL_OR_HIGH = 0x69,
	SEARCH_ID_EQUAL_OR_HIGH = 0x71,
	WRITE_UPDATE_DATA = 0x85,
	WRITE_UPDATE_KEY_DATA = 0x8d,
	RELEASE = 0x94,
	WRITE_RECORD_NEXT_TRACK = 0x9d,
	READ_BUFFERED_LOG = 0xa4,
	SET_PATH_GROUP = 0xaf,
	RESERVE = 0xb4,
	READ_TRACK = 0xde,
	SENSE_ID = 0xe4,
	READ_CONFIGURATION = 0xfa,
};

/* The first two sense bytes, and then the eighth, which is a format and a message. */
enum ckd_check {
	CHECK_NONE,
	INVALID_COMMAND = 0x800001,
	INVALID_SEQUENCE = 0x800002,
	COUNT_TOO_SMALL = 0x800003,
	INVALID_PARAMETER = 0x800004,
	WRITE_INHIBITED = 0x800202,
	INCOMPLETE_DOMAIN = 0x810000,
	EQUIPMENT_CHECK = 0x108010,
	INVALID_TRACK_FORMAT = 0x004000,
	END_OF_CYLINDER = 0x002000,
	NO_RECORD_FOUND = 0x000800,
	FILE_PROTECTED = 0x000400,
	OPERATION_INCOMPLETE = 0x000100, /* with another, in the middle of an overflow record */
};

/* The last field that has passed the head. */
enum orientation {
	AT_INDEX,
	AFTER_HOME_ADDRESS,
	AFTER_COUNT,
	AFTER_KEY,
	AFTER_DATA,
};

/* za_ckd.mask */
#define MASK_WRITES 0xc0
#define MASK_NO_HOME_WRITES 0x00
#define MASK_NO_WRITES 0x40
#define MASK_NO_FORMAT_WRITES 0x80
#define MASK_RESERVED 0x20
#define MASK_SEEKS 0x18
#define MASK_ALL_SEEKS 0x00
#define MASK_CYLINDER_SEEKS 0x08
#define MASK_HEAD_SEEKS 0x10
#define MASK_NO_SEEKS 0x18

/* za_ckd.attributes */
#define ATTRIBUTE_EXTENDED 0xc0
#define ATTRIBUTE_CONVERSION 0x20 /* an update need not have the transfer length */

/* za_ckd.marks. The first three last for a channel program, and the rest are of the last command. */
#define MARK_POSITIONED 0x01
#define MARK_MASK_SET 0x02
#define MARK_EXTENT_DEFINED 0x04
#define MARKS_OF_PROGRAM 0x07
#define MARK_INDEX_PASSED 0x08
#define MARK_HOME_FOUND 0x10
#define MARK_ID_FOUND 0x20
#define MARK_KEY_FOUND 0x40
#define MARK_FORMATTED 0x80

struct ckd_model {
	u16 type;
	u8 model;
	u8 code;
	u16 cylinders;
	u8 alternates;
	u8 sectors; /* 0 without rotational position sensing */
	u16 control_unit;
};

/* One command. Its handler returns a check, and adds to @status. */
struct ckd_op {
	struct za_disk *disk;
	struct za_ckd *ckd;
	const struct ckd_model *model;
	struct za_claim *claim;
	u8 code;
	u8 previous; /* the code that it is chained from, or 0 */
	u16 marks; /* those that the last command left */
	u16 status;
};

/* Within the disk's track. */
struct ckd_record {
	u8 *count, *key, *data;
	u32 key_len, data_len;
	bool overflows;
};

static inline u16 ckd_control_unit(const struct ckd_op *op)
{
	return op->ckd->control_unit ? op->ckd->control_unit : op->model->control_unit;
}

static inline bool ckd_has_eckd(const struct ckd_op *op)
{
	return ckd_control_unit(op) == 0x3880 || ckd_control_unit(op) == 0x3990;
}

static inline void ckd_send(struct ckd_op *op, void *data, u32 len)
{
	za_disk_exchange(op->disk, op->claim, data, len, ZA_CLAIM_STORE);
}

/* A count that runs out is no incorrect length. Returns how much came. */
static inline u32 ckd_receive(struct ckd_op *op, void *data, u32 len)
{
	return za_disk_exchange(op->disk, op->claim, data, len, ZA_CLAIM_ANY_LENGTH);
}

static inline enum ckd_check ckd_parameters(struct ckd_op *op, void *data, u32 len)
{
	return ckd_receive(op, data, len) == len ? CHECK_NONE : COUNT_TOO_SMALL;
}

/* disk_ckd_track.c */

void ckd_set_sense(struct ckd_op *op, enum ckd_check check);
enum ckd_check ckd_seek(struct ckd_op *op, u32 cylinder, u32 head);
enum ckd_check ckd_next_track(struct ckd_op *op);
/* Brings the head to the index point, of the next track if the command is a multitrack one. */
enum ckd_check ckd_pass_index(struct ckd_op *op);
enum ckd_check ckd_load(struct ckd_op *op);
enum ckd_check ckd_store(struct ckd_op *op, const u8 *from, u32 len);
/* The record whose count has passed. */
enum ckd_check ckd_current(struct ckd_op *op, struct ckd_record *record);
/* Where the record after it begins, or would. */
enum ckd_check ckd_following(struct ckd_op *op, u32 *offset);
/* Passes the next count of this track. At its end, gives NO_RECORD_FOUND and does not move. */
enum ckd_check ckd_step(struct ckd_op *op, bool with_record_zero, struct ckd_record *record);
/* The same, but goes on past the index point. */
enum ckd_check ckd_next(struct ckd_op *op, bool with_record_zero, struct ckd_record *record);
/* The count as the guest sees it. */
void ckd_get_count(const struct ckd_record *record, u8 *count);

/* disk_ckd_transfer.c */

enum ckd_check ckd_search_home_address(struct ckd_op *op);
enum ckd_check ckd_search_id(struct ckd_op *op);
enum ckd_check ckd_search_key(struct ckd_op *op);
enum ckd_check ckd_read_home_address(struct ckd_op *op);
enum ckd_check ckd_read_count(struct ckd_op *op);
enum ckd_check ckd_read(struct ckd_op *op);
enum ckd_check ckd_read_record_zero(struct ckd_op *op);
enum ckd_check ckd_read_rest(struct ckd_op *op);
enum ckd_check ckd_update(struct ckd_op *op);
enum ckd_check ckd_write_home_address(struct ckd_op *op);
enum ckd_check ckd_format(struct ckd_op *op);

/* disk_ckd_identity.c */

/* NULL if the state describes no disk. */
const struct ckd_model *ckd_find_model(const struct za_ckd *ckd);
enum ckd_check ckd_sense(struct ckd_op *op);
enum ckd_check ckd_sense_id(struct ckd_op *op);
enum ckd_check ckd_read_characteristics(struct ckd_op *op);
enum ckd_check ckd_read_configuration(struct ckd_op *op);
enum ckd_check ckd_path_group(struct ckd_op *op);
enum ckd_check ckd_subsystem_function(struct ckd_op *op);
enum ckd_check ckd_read_subsystem_data(struct ckd_op *op);
enum ckd_check ckd_read_statistics(struct ckd_op *op);

#endif
