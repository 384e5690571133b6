// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "disk_ckd.h"

#define SENSE_ID_SIZE 7
#define CHARACTERISTICS_SIZE 64
#define CONFIGURATION_SIZE 256
#define DESCRIPTOR_SIZE 32
#define SUBSYSTEM_STATUS_SIZE 40
#define CLASS_DASD 0x20

#define PATH_FUNCTION_MULTIPATH 0x80
#define PATH_FUNCTION_LEAVE 0x60
#define PATH_STATE_UNGROUPED 0x80
#define PATH_STATE_GROUPED 0xc0
#define PATH_STATE_MULTIPATH 0x08

/* Of PERFORM SUBSYSTEM FUNCTION. */
#define ORDER_PREPARE 0x18
#define ORDER_PREPARE_SIZE 12
#define ORDER_SET_CHARACTERISTICS 0x1d
#define ORDER_SET_CHARACTERISTICS_SIZE 66

/* What there is to prepare. za_ckd.order is one more. */
enum suborder {
	SUBORDER_PATH_STATUS = 0x00,
	SUBORDER_STATISTICS = 0x01,
	SUBORDER_MESSAGE = 0x03,
	SUBORDER_UNIT_ADDRESSES = 0x0e,
	SUBORDER_FEATURES = 0x41,
};

/* Each type's models, smallest first. */
/* clang-format off */
static const struct ckd_model models[] = {
	{ 0x2305, 0x00, 0x00, 48, 0, 90, 0x2835 },
	{ 0x2305, 0x02, 0x00, 96, 0, 90, 0x2835 },
	{ 0x2311, 0x00, 0x00, 200, 3, 0, 0x2841 },
	{ 0x2314, 0x00, 0x00, 200, 3, 0, 0x2314 },
	{ 0x3330, 0x01, 0x00, 404, 7, 128, 0x3830 },
	{ 0x3330, 0x11, 0x00, 808, 7, 128, 0x3830 },
	{ 0x3340, 0x01, 0x00, 348, 1, 64, 0x3830 },
	{ 0x3340, 0x02, 0x00, 696, 2, 64, 0x3830 },
	{ 0x3350, 0x00, 0x00, 555, 5, 128, 0x3830 },
	{ 0x3375, 0x02, 0x0e, 959, 3, 196, 0x3880 },
	{ 0x3380, 0x02, 0x0e, 885, 1, 222, 0x3880 },
	{ 0x3380, 0x0a, 0x0e, 1770, 2, 222, 0x3880 },
	{ 0x3380, 0x1e, 0x0e, 2655, 3, 222, 0x3880 },
	{ 0x3390, 0x02, 0x26, 1113, 1, 224, 0x3990 },
	{ 0x3390, 0x06, 0x27, 2226, 1, 224, 0x3990 },
	{ 0x3390, 0x0a, 0x24, 3339, 1, 224, 0x3990 },
	{ 0x3390, 0x0c, 0x32, 10017, 3, 224, 0x3990 },
	{ 0x3390, 0x0c, 0x32, 32760, 3, 224, 0x3990 },
	{ 0x3390, 0x0c, 0x32, 65520, 3, 224, 0x3990 },
};
/* clang-format on */

/* The smallest model that has the cylinders, or else the largest. */
const struct ckd_model *ckd_find_model(const struct za_ckd *ckd)
{
	const struct ckd_model *found = NULL;

	for (const struct ckd_model *model = models; model < models + ARRAY_SIZE(models); model++) {
		if (model->type == ckd->type &&
		    (!found || ckd->cylinders > found->cylinders + found->alternates))
			found = model;
	}
	if (!found || !ckd->control_unit || ckd->control_unit == found->control_unit)
		return found;
	if (ckd->control_unit == 0x3880)
		return ckd->type >= 0x3330 ? found : NULL;
	return ckd->control_unit == 0x3990 && ckd->type >= 0x3380 ? found : NULL;
}

static u32 sense_size(const struct ckd_op *op)
{
	u16 control_unit = ckd_control_unit(op);

	return control_unit == 0x3990 ? 32 : control_unit >= 0x3830 ? 24 : 6;
}

/* With one host, to reserve and release come to no more than this. */
enum ckd_check ckd_sense(struct ckd_op *op)
{
	u8 *sense = op->ckd->sense;

	if (!sense[0] && !sense[1])
		ckd_set_sense(op, CHECK_NONE);
	ckd_send(op, sense, sense_size(op));
	memset(sense, 0, ZA_CKD_SENSE_SIZE);
	return CHECK_NONE;
}

static u8 control_unit_model(const struct ckd_op *op)
{
	switch (ckd_control_unit(op)) {
	case 0x3830:
		return 0x02;
	case 0x3880:
		return 0x05;
	case 0x3990:
		return 0xc2;
	default:
		return 0;
	}
}

static void put_types(const struct ckd_op *op, u8 *field)
{
	za_put_field(field, 2, ckd_control_unit(op));
	field[2] = control_unit_model(op);
	za_put_field(field + 3, 2, op->model->type);
	field[5] = op->model->model;
}

/* A 3990 adds the word that tells how to read its configuration. */
enum ckd_check ckd_sense_id(struct ckd_op *op)
{
	u8 data[] = { 0xff, [8] = 0x40, READ_CONFIGURATION, CONFIGURATION_SIZE >> 8, 0 };

	if (!op->model->sectors)
		return INVALID_COMMAND;
	put_types(op, data + 1);
	ckd_send(op, data, ckd_control_unit(op) == 0x3990 ? sizeof(data) : SENSE_ID_SIZE);
	return CHECK_NONE;
}

struct capacity {
	u16 type;
	u16 track_length;
	u16 home_length; /* with record 0 */
	u16 longest_record_zero;
	u8 formula[6]; /* its number, and then its factors */
	u8 last_factor;
	u16 sector_factors;
};

static const struct capacity capacities[] = {
	{ 0x3375, 36000, 832, 36000, { 1, 32, 384 >> 8, 384 & 0xff, 0, 160 }, 0, 0x5007 },
	{ 0x3380, 47968, 1088, 47988, { 1, 32, 492 >> 8, 492 & 0xff, 0, 236 }, 0, 0x5007 },
	{ 0x3390, 58786, 1428, 57326, { 2, 34, 19, 9, 6, 116 }, 6, 0x7708 },
};

enum ckd_check ckd_read_characteristics(struct ckd_op *op)
{
	const struct capacity *capacity = capacities;
	const struct ckd_model *model = op->model;
	const struct za_ckd *ckd = op->ckd;
	bool newer = ckd_control_unit(op) == 0x3990;
	u8 data[CHARACTERISTICS_SIZE] = { 0 };
	u32 primary = ckd->cylinders;

	while (capacity->type != ckd->type)
		if (++capacity == capacities + ARRAY_SIZE(capacities))
			return INVALID_COMMAND;
	if (primary > model->cylinders && primary <= (u32)model->cylinders + model->alternates) {
		primary = model->cylinders;
		za_put_field(data + 28, 2, primary);
		za_put_field(data + 30, 2, (ckd->cylinders - primary) * ckd->heads);
	}
	put_types(op, data);
	data[6] = newer ? 0xd0 : 0x80; /* a 3990 has the read and read-tracks operations */
	data[9] = newer && ckd->type == 0x3380; /* whose sense data has the older layout */
	data[10] = CLASS_DASD;
	data[11] = data[40] = data[41] = model->code;
	za_put_field(data + 12, 2, primary);
	za_put_field(data + 14, 2, ckd->heads);
	data[16] = model->sectors;
	za_put_field(data + 17, 3, capacity->track_length);
	za_put_field(data + 20, 2, capacity->home_length);
	memcpy(data + 22, capacity->formula, sizeof(capacity->formula));
	data[42] = newer ? 0x10 : 0x09; /* the control unit's code */
	data[43] = 2; /* the length of the read-track-set parameter */
	za_put_field(data + 44, 2, capacity->longest_record_zero);
	data[47] = 1; /* tracks in a set */
	data[48] = capacity->last_factor;
	za_put_field(data + 49, 2, capacity->sector_factors);
	data[57] =
		0xff; /* the real device is an array, and so has no alternate tracks to look at */
	ckd_send(op, data, sizeof(data));
	return CHECK_NONE;
}

static void put_digits(u8 *field, unsigned int size, u32 value)
{
	for (; size; value >>= 4)
		field[--size] = (value & 15) < 10 ? 0xf0 + (value & 15) : 0xc1 + (value & 15) - 10;
}

static void put_descriptor(u8 *field, u32 flags, u16 type, u8 model, u16 tag)
{
	static const u8 maker_and_plant[] = { 0xe9, 0xc1, 0xe2, 0xf0, 0xf0 }; /* ZAS00 */

	za_put_field(field, 4, flags);
	put_digits(field + 4, 6, type);
	put_digits(field + 10, 3, model);
	memcpy(field + 13, maker_and_plant, sizeof(maker_and_plant));
	put_digits(field + 18, 12, 1);
	za_put_field(field + 30, 2, tag);
}

/* The devices whose numbers begin with the same byte are one subsystem. */
static u16 subsystem_id(const struct za_ckd *ckd)
{
	return (ckd->device_number >> 8) + 1;
}

/* The descriptors of the device, its string, its director and its subsystem; and a qualifier. */
enum ckd_check ckd_read_configuration(struct ckd_op *op)
{
	u8 data[CONFIGURATION_SIZE] = { 0 }, *qualifier = data + sizeof(data) - DESCRIPTOR_SIZE;
	u16 number = op->ckd->device_number, control_unit = ckd_control_unit(op);
	const struct ckd_model *model = op->model;

	put_descriptor(data, 0xc4010100, model->type, model->model, number);
	put_descriptor(data + DESCRIPTOR_SIZE, 0xc4000000, model->type, model->model, 0);
	put_descriptor(data + 2 * DESCRIPTOR_SIZE, 0xd4020000, control_unit, control_unit_model(op),
		       number >> 8);
	put_descriptor(data + 3 * DESCRIPTOR_SIZE, 0xf0000001, control_unit, 0, 0);
	qualifier[0] = 0x80; /* a general one */
	qualifier[6] = 30; /* seconds before an interruption counts as missing */
	za_put_field(qualifier + 8, 2, subsystem_id(op->ckd));
	qualifier[10] = 0x80; /* the storage path */
	qualifier[11] = qualifier[12] = qualifier[13] = qualifier[19] = (u8)number;
	qualifier[17] = 0x80; /* a parallel channel */
	qualifier[18] = 0x80; /* byte 19 is valid */
	ckd_send(op, data, sizeof(data));
	return CHECK_NONE;
}

/* A state and then an ID, which only a reset lets change. */
enum ckd_check ckd_path_group(struct ckd_op *op)
{
	u8 data[ZA_CKD_PATH_GROUP_SIZE], *group = op->ckd->path_group;

	if (op->code == SENSE_PATH_GROUP) {
		ckd_send(op, group, sizeof(data));
		return CHECK_NONE;
	}
	if (ckd_parameters(op, data, sizeof(data)))
		return COUNT_TOO_SMALL;
	if (group[0] && memcmp(group + 1, data + 1, sizeof(data) - 1))
		return INVALID_PARAMETER;
	memcpy(group, data, sizeof(data));
	if (data[0] & PATH_FUNCTION_LEAVE)
		group[0] = PATH_STATE_UNGROUPED;
	else
		group[0] = PATH_STATE_GROUPED |
			   (data[0] & PATH_FUNCTION_MULTIPATH ? PATH_STATE_MULTIPATH : 0);
	return CHECK_NONE;
}

static u32 subsystem_data_size(u8 suborder)
{
	switch (suborder) {
	case SUBORDER_PATH_STATUS:
		return 16;
	case SUBORDER_STATISTICS:
		return 96;
	case SUBORDER_MESSAGE:
		return 9;
	case SUBORDER_UNIT_ADDRESSES:
		return 512;
	case SUBORDER_FEATURES:
		return 256;
	default:
		return 0;
	}
}

enum ckd_check ckd_subsystem_function(struct ckd_op *op)
{
	u8 data[ORDER_SET_CHARACTERISTICS_SIZE];

	if (ckd_control_unit(op) != 0x3990)
		return INVALID_COMMAND;
	if (ckd_parameters(op, data, 2))
		return COUNT_TOO_SMALL;
	if (data[0] == ORDER_SET_CHARACTERISTICS)
		return ckd_parameters(op, data + 2, ORDER_SET_CHARACTERISTICS_SIZE - 2);
	if (data[0] != ORDER_PREPARE)
		return INVALID_PARAMETER;
	if (ckd_parameters(op, data + 2, ORDER_PREPARE_SIZE - 2))
		return COUNT_TOO_SMALL;
	if (!subsystem_data_size(data[6]))
		return INVALID_PARAMETER;
	op->ckd->order = data[6] + 1;
	op->ckd->message = za_get_field(data + 8, 4);
	return CHECK_NONE;
}

/* There are no aliases, no optional features and no messages. */
enum ckd_check ckd_read_subsystem_data(struct ckd_op *op)
{
	u8 data[512] = { 0 }, suborder = op->ckd->order - 1;
	u32 size = subsystem_data_size(suborder);

	if (!size)
		return INVALID_SEQUENCE;
	if (suborder == SUBORDER_PATH_STATUS) {
		za_put_field(data, 2, 0xc080); /* one path, with one channel, and it works */
	} else if (suborder == SUBORDER_STATISTICS) {
		data[1] = (u8)op->ckd->device_number;
		za_put_field(data + 94, 2, subsystem_id(op->ckd));
	} else if (suborder == SUBORDER_MESSAGE) {
		za_put_field(data, 2, size);
		za_put_field(data + 4, 4, op->ckd->message);
	}
	op->ckd->order = 0;
	ckd_send(op, data, size);
	return CHECK_NONE;
}

/* No errors are logged, and there is no cache. */
enum ckd_check ckd_read_statistics(struct ckd_op *op)
{
	u8 data[SUBSYSTEM_STATUS_SIZE] = { 0 };

	if (op->code == READ_BUFFERED_LOG) {
		ckd_send(op, data, sense_size(op));
		return CHECK_NONE;
	}
	data[1] = (u8)op->ckd->device_number;
	data[2] = 0xff; /* the highest unit address */
	za_put_field(data + 38, 2, subsystem_id(op->ckd));
	ckd_send(op, data, sizeof(data));
	return CHECK_NONE;
}
