// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Reel drives (3410, 3420) and cartridge drives (3480, 3490). */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "formats/tape.h"
#include "machine/bytes.h"
#include "machine/units/driver.h"
#include "machine/units/path_group.h"

enum {
	WRITE = 0x01,
	READ = 0x02,
	REWIND = 0x07,
	READ_BACKWARD = 0x0c,
	UNLOAD = 0x0f,
	ERASE_GAP = 0x17,
	TRACK_IN_ERROR = 0x1b,
	WRITE_MARK = 0x1f,
	BACK_BLOCK = 0x27,
	BACK_FILE = 0x2f,
	FORWARD_BLOCK = 0x37,
	FORWARD_FILE = 0x3f,
	SECURITY_ERASE = 0x97,
	REEL_RELEASE = 0xd4,
	REEL_RESERVE = 0xf4,

	/* Cartridge drives only. */
	READ_BUFFER = 0x12,
	READ_BLOCK_ID = 0x22,
	READ_BUFFERED_LOG = 0x24,
	SYNCHRONIZE = 0x43,
	LOCATE_BLOCK = 0x4f,
	SUSPEND_RECONNECTION = 0x5b,
	READ_CHARACTERISTICS = 0x64,
	LOAD_DISPLAY = 0x9f,
	ASSIGN = 0xb7,
	SET_WRITE_IMMEDIATE = 0xc3,
	UNASSIGN = 0xc7,
	MODE_SET = 0xdb,
	CONTROL_ACCESS = 0xe3,
};

/* Every other command that ends so sets a density or a parity. */
#define IS_MODE_SET(code) (((code)&7) == 3)

/* The second sense byte. */
#define SENSE_READY 0x40
#define SENSE_NOT_READY 0x20 /* reels only */
#define SENSE_LOAD_POINT 0x08
#define SENSE_PROTECTED 0x02
/* A reel drive's fifth. */
#define SENSE_NEAR_END 0x20

/* A cartridge drive's fourth: the error-recovery action. */
enum action {
	ACTION_NONE = 0x00,
	ACTION_READ_CHECK = 0x23,
	ACTION_WRITE_CHECK = 0x25,
	ACTION_REJECT = 0x27,
	ACTION_UNLOADED = 0x2b,
	ACTION_PROTECTED = 0x30,
	ACTION_VOID = 0x31,
	ACTION_END_OF_TAPE = 0x38,
	ACTION_LOAD_POINT = 0x39,
	ACTION_NOT_READY = 0x43,
	ACTION_LOCATE_FAILED = 0x44,
};

#define SENSE_CHANNEL_A 0x20
#define SENSE_FORMAT_ERROR 0x20
#define SENSE_FORMAT_LOG 0x21
#define SENSE_FORMAT_UNLOAD 0x22

#define BLOCK_ID_MASK 0x3fffff
#define BLOCK_ID_SEGMENT 0x01000000
#define USUAL_END_MARGIN (128 * KIB)

struct drive {
	struct unit unit;
	bool cartridge;
	struct tape tape;
	struct path_group path_group;
	uint8_t *block;
};

static bool is_loaded(const struct drive *drive)
{
	return drive->tape.file.path;
}

static bool is_near_end(const struct drive *drive)
{
	const struct unit_options *options = &drive->unit.options;
	uint64_t margin =
		options->end_margin == UNIT_UNSET ? USUAL_END_MARGIN : options->end_margin;

	return options->max_size &&
	       drive->tape.position.offset > options->max_size - MIN(margin, options->max_size);
}

static unsigned int check(struct drive *drive, uint8_t sense, enum action action)
{
	unsigned int status = device_check(&drive->unit.device, sense);

	if (drive->cartridge)
		drive->unit.device.sense[3] = action;
	return status;
}

static unsigned int sense(struct drive *drive, const struct vmm_command *command)
{
	struct device *device = &drive->unit.device;
	uint8_t *bytes = device->sense;

	if (!is_loaded(drive)) {
		bytes[0] |= SENSE_INTERVENTION_REQUIRED;
		bytes[1] = SENSE_PROTECTED | (drive->cartridge ? SENSE_READY : SENSE_NOT_READY);
	} else {
		bytes[0] &= ~SENSE_INTERVENTION_REQUIRED;
		bytes[1] = SENSE_READY | (drive->tape.position.offset ? 0 : SENSE_LOAD_POINT) |
			   (drive->tape.file.read_only ? SENSE_PROTECTED : 0);
	}
	if (drive->cartridge) {
		bytes[2] = SENSE_CHANNEL_A;
		put_be(bytes + 4, 3, drive->tape.position.block & BLOCK_ID_MASK);
		bytes[7] = bytes[3] == ACTION_UNLOADED ? SENSE_FORMAT_UNLOAD : SENSE_FORMAT_ERROR;
	} else {
		/* The subsystem and the model, by which a system tells these drives from 2400s. */
		bool small = drive->unit.options.type->model == 0x3410;

		bytes[4] = is_near_end(drive) ? SENSE_NEAR_END : 0;
		bytes[5] = small ? 0x40 : 0xc0;
		bytes[6] = small ? 0x22 : 0x03;
	}
	return device_basic_command(device, command);
}

static unsigned int end_motion(struct drive *drive, enum tape_result result, bool backward,
			       const struct error *error)
{
	switch (result) {
	case TAPE_BLOCK:
		return DEVICE_DONE;
	case TAPE_MARK:
		return DEVICE_DONE | VMM_UNIT_EXCEPTION;
	case TAPE_END:
		if (backward)
			return check(drive, 0, ACTION_LOAD_POINT);
		return check(drive, drive->cartridge ? SENSE_DATA_CHECK : SENSE_EQUIPMENT_CHECK,
			     ACTION_VOID);
	default:
		unit_report(&drive->unit, error);
		return check(drive, SENSE_DATA_CHECK, ACTION_READ_CHECK);
	}
}

static unsigned int read_block(struct drive *drive, bool backward)
{
	struct tape *tape = &drive->tape;
	struct error error;
	enum tape_result result = backward ? tape_back(tape, &error) : TAPE_BLOCK;
	struct tape_position before = tape->position;
	size_t len = 0;

	if (result == TAPE_BLOCK)
		result = tape_read(tape, drive->block, &len, &error);
	if (backward)
		tape->position = before;
	device_send(&drive->unit.device, drive->block, len);
	return end_motion(drive, result, backward, &error);
}

static unsigned int space(struct drive *drive, bool backward, bool whole_file)
{
	enum tape_result result;
	struct error error;

	do {
		result = backward ? tape_back(&drive->tape, &error) :
				    tape_read(&drive->tape, NULL, NULL, &error);
	} while (whole_file && result == TAPE_BLOCK);
	if (whole_file && result == TAPE_MARK)
		return DEVICE_DONE;
	return end_motion(drive, result, backward, &error);
}

static unsigned int write_tape(struct drive *drive, uint8_t code)
{
	uint64_t max_size = drive->unit.options.max_size;
	struct tape *tape = &drive->tape;
	struct error error;
	size_t len = 0;
	int result = 0;

	if (tape->file.read_only)
		return check(drive, SENSE_COMMAND_REJECT, ACTION_PROTECTED);
	if (code == WRITE) {
		len = device_receive_any(&drive->unit.device, drive->block, TAPE_MAX_BLOCK);
		if (!len)
			return check(drive, SENSE_COMMAND_REJECT, ACTION_REJECT);
	}
	if (max_size && tape->position.offset + len > max_size)
		return check(drive, SENSE_EQUIPMENT_CHECK, ACTION_END_OF_TAPE);
	if (code == SECURITY_ERASE)
		result = tape_erase(tape, &error);
	else if (code != ERASE_GAP)
		result = tape_write(tape, drive->block, len, &error);
	if (result) {
		unit_report(&drive->unit, &error);
		return check(drive, SENSE_DATA_CHECK, ACTION_WRITE_CHECK);
	}
	return DEVICE_DONE | (is_near_end(drive) ? VMM_UNIT_EXCEPTION : 0);
}

static unsigned int locate_block(struct drive *drive)
{
	struct tape *tape = &drive->tape;
	struct error error;
	uint32_t block;
	uint8_t id[4];

	if (device_receive(&drive->unit.device, id, sizeof(id)) < sizeof(id))
		return check(drive, SENSE_COMMAND_REJECT, ACTION_REJECT);
	block = get_be(id, sizeof(id)) & BLOCK_ID_MASK;
	if (block < tape->position.block)
		tape->position = (struct tape_position){ 0 };
	while (tape->position.block < block) {
		enum tape_result result = tape_read(tape, NULL, NULL, &error);

		if (result == TAPE_FAILED)
			unit_report(&drive->unit, &error);
		if (result == TAPE_FAILED || result == TAPE_END)
			return check(drive, SENSE_EQUIPMENT_CHECK, ACTION_LOCATE_FAILED);
	}
	return DEVICE_DONE;
}

/* Those that a cartridge drive does with or without a tape. Returns 0 for any other. */
static unsigned int run_subsystem_command(struct drive *drive, uint8_t code)
{
	struct device *device = &drive->unit.device;
	uint8_t data[64] = { 0 };

	switch (code) {
	case READ_BUFFER:
		device_send(device, data, 0);
		return DEVICE_DONE;
	case READ_BUFFERED_LOG:
		data[7] = SENSE_FORMAT_LOG;
		device_send(device, data, 32);
		return DEVICE_DONE;
	case READ_CHARACTERISTICS:
		memcpy(data, device->id + 1, 6);
		data[10] = 0x80; /* the class of tapes */
		data[11] = drive->unit.options.type->model == 0x3480 ? 0x80 : 0x81;
		device_send(device, data, sizeof(data));
		return DEVICE_DONE;
	case SENSE_PATH_GROUP:
		path_group_sense(&drive->path_group, data);
		device_send(device, data, PATH_GROUP_SIZE);
		return DEVICE_DONE;
	case SET_PATH_GROUP:
		if (device_receive(device, data, PATH_GROUP_SIZE) < PATH_GROUP_SIZE ||
		    !path_group_set(&drive->path_group, data))
			return check(drive, SENSE_COMMAND_REJECT, ACTION_REJECT);
		return DEVICE_DONE;
	case MODE_SET:
		device_receive(device, data, 1);
		return DEVICE_DONE;
	case ASSIGN:
	case UNASSIGN:
		device_receive(device, data, 11);
		return DEVICE_DONE;
	case CONTROL_ACCESS:
		device_receive(device, data, 12);
		return DEVICE_DONE;
	case LOAD_DISPLAY:
		device_receive(device, data, 17);
		return DEVICE_DONE;
	case SUSPEND_RECONNECTION:
	case SET_WRITE_IMMEDIATE:
		return DEVICE_DONE;
	}
	return 0;
}

static unsigned int run_cartridge_command(struct drive *drive, uint8_t code)
{
	uint32_t id = BLOCK_ID_SEGMENT | (drive->tape.position.block & BLOCK_ID_MASK);
	uint8_t ids[8];

	switch (code) {
	case READ_BLOCK_ID:
		put_be(ids, 4, id);
		put_be(ids + 4, 4, id);
		device_send(&drive->unit.device, ids, sizeof(ids));
		return DEVICE_DONE;
	case LOCATE_BLOCK:
		return locate_block(drive);
	}
	return check(drive, SENSE_COMMAND_REJECT, ACTION_REJECT);
}

static void unload(struct drive *drive)
{
	struct error error;

	if (is_loaded(drive) && medium_sync(&drive->tape.file, &error))
		unit_report(&drive->unit, &error);
	tape_close(&drive->tape);
}

static unsigned int run_command(struct unit *unit, const struct vmm_command *command)
{
	struct drive *drive = container_of(unit, struct drive, unit);
	uint8_t code = command->code, ignored;
	unsigned int status = drive->cartridge ? run_subsystem_command(drive, code) : 0;

	if (status)
		return status;
	if (code == CCW_SENSE)
		return sense(drive, command);
	if (code == CCW_SENSE_ID)
		return device_basic_command(&unit->device, command);
	if (!drive->cartridge && (code == REEL_RESERVE || code == REEL_RELEASE))
		return sense(drive, &(struct vmm_command){ .code = CCW_SENSE });
	if (!is_loaded(drive))
		return check(drive, SENSE_INTERVENTION_REQUIRED, ACTION_NOT_READY) & ~DEVICE_DONE;

	switch (code) {
	case READ:
	case READ_BACKWARD:
		return read_block(drive, code == READ_BACKWARD);
	case WRITE:
	case WRITE_MARK:
	case ERASE_GAP:
	case SECURITY_ERASE:
		return write_tape(drive, code);
	case BACK_BLOCK:
	case BACK_FILE:
		return space(drive, true, code == BACK_FILE);
	case FORWARD_BLOCK:
	case FORWARD_FILE:
		return space(drive, false, code == FORWARD_FILE);
	case REWIND:
		drive->tape.position = (struct tape_position){ 0 };
		return DEVICE_DONE;
	case UNLOAD:
		unload(drive);
		return check(drive, SENSE_INTERVENTION_REQUIRED, ACTION_UNLOADED) |
		       (drive->cartridge ? 0 : VMM_CONTROL_UNIT_END);
	case TRACK_IN_ERROR:
		device_receive(&unit->device, &ignored, 1);
		return DEVICE_DONE;
	}
	if (IS_MODE_SET(code))
		return DEVICE_DONE;
	if (drive->cartridge)
		return run_cartridge_command(drive, code);
	return check(drive, SENSE_COMMAND_REJECT, ACTION_REJECT);
}

static void identify(struct drive *drive, uint16_t model)
{
	struct device *device = &drive->unit.device;

	drive->cartridge = model >= 0x3480;
	device->sense_size = drive->cartridge ? 32 : model == 0x3420 ? 24 : 9;
	/* Reel drives are older than SENSE ID. */
	if (drive->cartridge)
		unit_identify(&drive->unit, model, model == 0x3480 ? 0x31 : 0x50, model,
			      model == 0x3480 ? 0x31 : 0x50);
}

static int load(struct unit *unit, struct unit_options *options, struct error *error)
{
	struct drive *drive = container_of(unit, struct drive, unit);
	struct tape tape = { 0 };
	int result = 0;

	identify(drive, options->type->model);
	if (!drive->block)
		drive->block = malloc(TAPE_MAX_BLOCK);
	if (!drive->block)
		return fail(error, "out of memory");
	/* The new tape may be the old one. */
	medium_unlock(&drive->tape.file);
	if (options->nr_files)
		result =
			tape_open(&tape, options->files[0], options->flags & UNIT_READ_ONLY, error);
	if (result) {
		medium_lock(&drive->tape.file);
		return -1;
	}
	if (!options->compress)
		tape.compression = COMPRESS_NONE;
	else if (tape.compression && options->method != UNIT_UNSET)
		tape.compression = options->method;
	tape.level = MIN(options->level, 10);
	tape.chunk_size = MIN(options->chunk_size, TAPE_MAX_CHUNK);
	unload(drive);
	drive->tape = tape;
	return 0;
}

static void close_drive(struct unit *unit)
{
	struct drive *drive = container_of(unit, struct drive, unit);

	unload(drive);
	free(drive->block);
}

static void reset(struct unit *unit)
{
	container_of(unit, struct drive, unit)->path_group = (struct path_group){ 0 };
}

static void describe(struct unit *unit, FILE *out)
{
	struct drive *drive = container_of(unit, struct drive, unit);

	if (is_loaded(drive))
		fprintf(out, "(at block %u)", drive->tape.position.block);
	else
		fputs("(empty)", out);
}

static void transfer(struct unit *unit, struct archive *archive)
{
	struct drive *drive = container_of(unit, struct drive, unit);
	struct tape *tape = &drive->tape;

	ARCHIVE(archive, drive->path_group.state);
	ARCHIVE_ARRAY(archive, drive->path_group.id);
	if (!archive_number(archive, is_loaded(drive), true)) {
		unload(drive);
		return;
	}
	if (!is_loaded(drive)) {
		archive_fail(archive, "it had a tape at the save, and has none");
		return;
	}
	unit_transfer_medium(&tape->file, archive);
	ARCHIVE_UP_TO(archive, tape->position.offset, tape->file.size);
	ARCHIVE(archive, tape->position.block);
	ARCHIVE(archive, tape->position.last_chunk);
}

const struct driver tape_driver = {
	.size = sizeof(struct drive),
	.command = run_command,
	.load = load,
	.close = close_drive,
	.reset = reset,
	.describe = describe,
	.transfer = transfer,
};
