// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * A 3270 on a local control unit. The client keeps the screen, and speaks the data stream of a
 * remote one. The two differ in their command codes, and in that a chained command of a local one
 * goes on from the buffer address at which the last one stopped.
 */
#include <string.h>

#include <libtelnet.h>

#include "machine/bytes.h"
#include "machine/units/terminal.h"

enum {
	WRITE = 0x01,
	READ_BUFFER = 0x02,
	ERASE_WRITE = 0x05,
	READ_MODIFIED = 0x06,
	SELECT = 0x0b,
	ERASE_WRITE_ALTERNATE = 0x0d,
	ERASE_UNPROTECTED = 0x0f,
	WRITE_STRUCTURED_FIELD = 0x11,
	SELECT_READ_BUFFER = 0x1b,
	SELECT_MODIFIED_FROM_POSITION = 0x2b,
	SELECT_BUFFER_FROM_POSITION = 0x3b,
	SELECT_WRITE = 0x4b,
};

static const uint8_t remote_codes[] = {
	[WRITE] = 0xf1,
	[READ_BUFFER] = 0xf2,
	[ERASE_WRITE] = 0xf5,
	[READ_MODIFIED] = 0xf6,
	[ERASE_WRITE_ALTERNATE] = 0x7e,
	[ERASE_UNPROTECTED] = 0x6f,
	[WRITE_STRUCTURED_FIELD] = 0xf3,
};

enum order {
	PROGRAM_TAB = 0x05,
	GRAPHIC_ESCAPE = 0x08,
	SET_ADDRESS = 0x11,
	ERASE_TO_ADDRESS = 0x12,
	INSERT_CURSOR = 0x13,
	START_FIELD = 0x1d,
	SET_ATTRIBUTE = 0x28,
	START_FIELD_EXTENDED = 0x29,
	MODIFY_FIELD = 0x2c,
	REPEAT_TO_ADDRESS = 0x3c,
};

#define AID_NONE 0x60
#define AID_STRUCTURED_FIELD 0x88
#define INPUT_HEADER_SIZE 3 /* the attention identifier and the cursor's address */
#define SET_ADDRESS_SIZE 3
#define ADDRESS_CODED 0xc0 /* as two characters of six bits */
#define ADDRESS_MASK 0x3fff

#define SENSE_OPERATION_CHECK 0x01

#define MAX_RECORD (64 * KIB)

struct display {
	struct terminal terminal;
	unsigned int position; /* the buffer address */
	bool solicited; /* a read is waiting for its answer */
	bool has_input;
	size_t input_len;
	size_t nr_arrived;
	uint8_t input[MAX_RECORD];
	uint8_t arriving[MAX_RECORD];
	uint8_t output[MAX_RECORD];
};

static struct display *to_display(struct terminal *terminal)
{
	return container_of(terminal, struct display, terminal);
}

static unsigned int get_address(const uint8_t *field)
{
	return field[0] & ADDRESS_CODED ? (field[0] & 0x3f) << 6 | (field[1] & 0x3f) :
					  get_be(field, 2);
}

/* Follows one order or character of @len bytes, and returns its length. */
static size_t follow(const uint8_t *data, size_t len, unsigned int *position)
{
	switch (data[0]) {
	case SET_ADDRESS:
	case ERASE_TO_ADDRESS:
	case REPEAT_TO_ADDRESS:
		if (len >= SET_ADDRESS_SIZE)
			*position = get_address(data + 1);
		if (data[0] != REPEAT_TO_ADDRESS)
			return SET_ADDRESS_SIZE;
		return len > 3 && data[3] == GRAPHIC_ESCAPE ? 5 : 4;
	case PROGRAM_TAB:
	case INSERT_CURSOR:
		return 1;
	case SET_ATTRIBUTE:
		return 3;
	case START_FIELD_EXTENDED:
	case MODIFY_FIELD:
		++*position;
		return 2 + (len > 1 ? 2 * data[1] : 0);
	case START_FIELD:
	case GRAPHIC_ESCAPE:
		++*position;
		return 2;
	default:
		++*position;
		return 1;
	}
}

static unsigned int write_screen(struct display *display, uint8_t code)
{
	struct terminal *terminal = &display->terminal;
	uint8_t *data = display->output, start[2 + SET_ADDRESS_SIZE] = { remote_codes[code] };
	size_t len = 0, start_len = 1, skip = 0;

	if (terminal_congested(terminal))
		return DEVICE_BLOCKED;
	if (code != ERASE_UNPROTECTED)
		len = device_receive_any(&terminal->unit.device, data, MAX_RECORD);
	if (code != WRITE)
		display->position = 0;
	if (display->position && len > 1 && data[1] != SET_ADDRESS) {
		start[1] = data[skip++];
		start[2] = SET_ADDRESS;
		put_be(start + 3, 2, display->position & ADDRESS_MASK);
		start_len = sizeof(start);
	}
	terminal_send(terminal, start, start_len);
	terminal_send(terminal, data + skip, len - skip);
	terminal_end_record(terminal);
	for (size_t i = 1; code != WRITE_STRUCTURED_FIELD && i < len;)
		i += follow(data + i, len - i, &display->position);
	return DEVICE_DONE;
}

/* Where the input reaches the buffer address. Modified fields are only ever given whole. */
static size_t find_position(const struct display *display, uint8_t code)
{
	const uint8_t *input = display->input;
	size_t i = INPUT_HEADER_SIZE;
	unsigned int position = 0;

	while (i < display->input_len) {
		bool whole = code == READ_BUFFER || input[i] == SET_ADDRESS;
		unsigned int before = position;
		size_t len = follow(input + i, display->input_len - i, &position);

		if (whole && (code == READ_BUFFER ? before : position) >= display->position)
			return i;
		i += len;
	}
	return display->input_len;
}

static unsigned int read_screen(struct display *display, uint8_t code)
{
	struct terminal *terminal = &display->terminal;
	uint8_t *input = display->input;
	size_t len = display->input_len;

	if (!display->solicited && (code == READ_BUFFER || !display->has_input)) {
		terminal_send(terminal, &remote_codes[code], 1);
		terminal_end_record(terminal);
		display->solicited = true;
		display->has_input = false;
	}
	if (!display->has_input)
		return DEVICE_BLOCKED;
	if (display->position && len > INPUT_HEADER_SIZE && input[0] != AID_STRUCTURED_FIELD &&
	    (code == READ_BUFFER || input[INPUT_HEADER_SIZE] == SET_ADDRESS)) {
		size_t start = find_position(display, code);

		memmove(input + INPUT_HEADER_SIZE, input + start, len - start);
		len -= start - INPUT_HEADER_SIZE;
	}
	len = device_send(&terminal->unit.device, input, len);
	for (size_t i = INPUT_HEADER_SIZE; i < len && input[0] != AID_STRUCTURED_FIELD;)
		i += follow(input + i, len - i, &display->position);
	display->solicited = display->has_input = false;
	return DEVICE_DONE;
}

static unsigned int run_command(struct terminal *terminal, const struct vmm_command *command)
{
	struct display *display = to_display(terminal);
	struct device *device = &terminal->unit.device;
	uint8_t code = command->code;

	if (!command->chained)
		display->position = 0;
	if (!terminal->session && code != CCW_SENSE && code != CCW_SENSE_ID)
		return device_check(device, SENSE_INTERVENTION_REQUIRED) &
		       ~(display->solicited ? 0 : DEVICE_DONE);
	switch (code) {
	case WRITE_STRUCTURED_FIELD:
		if (!terminal->extended)
			return device_check(device, SENSE_OPERATION_CHECK);
		return write_screen(display, code);
	case WRITE:
	case ERASE_WRITE:
	case ERASE_WRITE_ALTERNATE:
	case ERASE_UNPROTECTED:
		return write_screen(display, code);
	case READ_BUFFER:
	case READ_MODIFIED:
		return read_screen(display, code);
	}
	display->position = 0;
	switch (code) {
	case SELECT:
	case SELECT_READ_BUFFER:
	case SELECT_MODIFIED_FROM_POSITION:
	case SELECT_BUFFER_FROM_POSITION:
	case SELECT_WRITE:
		return DEVICE_DONE;
	}
	return device_basic_command(device, command);
}

static void connected(struct terminal *terminal)
{
	struct display *display = to_display(terminal);

	display->has_input = display->solicited = false;
	display->nr_arrived = 0;
	unit_wake(&terminal->unit);
	unit_present(&terminal->unit, VMM_DEVICE_END);
}

static void received(struct terminal *terminal, const uint8_t *data, size_t len)
{
	struct display *display = to_display(terminal);

	if (len > MAX_RECORD - display->nr_arrived)
		len = MAX_RECORD - display->nr_arrived;
	memcpy(display->arriving + display->nr_arrived, data, len);
	display->nr_arrived += len;
}

static void signalled(struct terminal *terminal, uint8_t command)
{
	struct display *display = to_display(terminal);
	size_t len = display->nr_arrived;

	if (command == TELNET_BREAK || command == TELNET_IP)
		unit_present(&terminal->unit, VMM_ATTENTION);
	if (command != TELNET_EOR)
		return;
	display->nr_arrived = 0;
	/* Without a key, it can only be the answer to a read that was halted or is answered. */
	if (!len ||
	    (display->arriving[0] == AID_NONE && (!display->solicited || display->has_input)))
		return;
	memcpy(display->input, display->arriving, len);
	display->input_len = len;
	display->has_input = true;
	if (display->solicited)
		unit_wake(&terminal->unit);
	else
		unit_present(&terminal->unit, VMM_ATTENTION);
}

static void reset(struct terminal *terminal)
{
	struct display *display = to_display(terminal);

	display->solicited = display->has_input = false;
}

static void finish(struct terminal *terminal)
{
	if (to_display(terminal)->solicited)
		reset(terminal);
}

/* Input is left out, since the next client would void it. */
static void transfer(struct terminal *terminal, struct archive *archive)
{
	ARCHIVE(archive, to_display(terminal)->position);
	ARCHIVE(archive, to_display(terminal)->solicited);
}

static const struct terminal_ops terminal_ops = {
	.command = run_command,
	.finish = finish,
	.reset = reset,
	.transfer = transfer,
	.connected = connected,
	.received = received,
	.signalled = signalled,
};

static int load(struct unit *unit, struct unit_options *options, struct error *error)
{
	bool prints = options->type->model == 0x3287;

	container_of(unit, struct terminal, unit)->ops = &terminal_ops;
	unit_identify(unit, 0x3274, 0x1d, prints ? 0x3287 : 0x3278, prints ? 1 : 2);
	return 0;
}

const struct driver display_driver = TERMINAL_DRIVER(struct display, load);
