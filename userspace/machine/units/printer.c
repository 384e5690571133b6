// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Line printers. The paper's motion becomes line ends and form feeds. */
#include <string.h>

#include "machine/units/sink.h"

/* A command that moves the paper: after printing, or at once. */
#define KIND(code) ((code)&7)
#define KIND_WRITE 1
#define KIND_IMMEDIATE 3
#define SKIPS 0x80 /* to a channel, rather than by 0 to 3 lines */
#define AMOUNT(code) ((code) >> 3 & 15)

enum {
	READ_LINE_BUFFER = 0x02,
	CHECK_READ = 0x06,
	DIAGNOSTIC_GATE = 0x07,
	READ_CHARACTER_SET = 0x0a,
	READ_FORM = 0x12,
	UNFOLD = 0x23,
	FOLD = 0x43,
	LOAD_FORM = 0x63,
	RAISE_COVER = 0x6b,
	BLOCK_DATA_CHECK = 0x73,
	ALLOW_DATA_CHECK = 0x7b,
	GATE_CHARACTER_SET = 0xeb,
	LOAD_CHARACTER_SET_AND_FOLD = 0xf3,
	LOAD_CHARACTER_SET = 0xfb,
};

#define SENSE_LOAD_CHECK 0x02

/* A byte of a form. The first may be an index instead, and its flag means 8 lines to the inch. */
#define FORM_INDEX 0x80
#define FORM_LAST_LINE 0x10
#define FORM_CHANNEL 0x0f

#define MAX_LINE 256
#define MAX_CHARACTER_SET 512

struct printer {
	struct sink sink;
	struct form form;
	unsigned int line; /* of the page, from 1 */
	bool printed; /* on this line */
	bool fold;
};

/* How many lines on the channel is, or -1. A skip at once stays on a line that is still clean. */
static int find_channel(const struct printer *printer, unsigned int channel)
{
	const struct form *form = &printer->form;

	for (unsigned int step = printer->printed; step <= form->lines; step++) {
		if (form->channels[(printer->line - 1 + step) % form->lines + 1] == channel)
			return step;
	}
	return -1;
}

static char *advance(struct printer *printer, char *to, unsigned int lines, bool skips)
{
	unsigned int target = printer->line + lines;

	if (skips && target > printer->form.lines) {
		if (printer->printed)
			*to++ = '\r';
		*to++ = '\f';
		lines = target - printer->form.lines - 1;
	}
	if (target != printer->line)
		printer->printed = false;
	printer->line = (target - 1) % printer->form.lines + 1;
	while (lines--)
		to = sink_add_line_end(&printer->sink, to);
	return to;
}

static char *print_line(struct printer *printer, char *to)
{
	struct unit *unit = &printer->sink.unit;
	uint8_t line[MAX_LINE];
	size_t len = device_receive_any(&unit->device, line, sizeof(line));

	/* Folding ignores the bit that tells small letters from capitals. */
	for (size_t i = 0; printer->fold && i < len; i++)
		line[i] |= line[i] & 0x80 ? 0x40 : 0;
	if (printer->printed && unit->options.flags & UNIT_OVERPRINT)
		*to++ = '\r';
	else if (printer->printed)
		to = sink_add_line_end(&printer->sink, to);
	printer->printed = true;
	return sink_add_text(&printer->sink, to, line, len);
}

static unsigned int print_and_move(struct printer *printer, uint8_t code)
{
	char text[MAX_LINE * MAX_CHARACTER_SIZE + 2 * (FORM_MAX_LINES + 3)], *end = text;
	struct unit *unit = &printer->sink.unit;
	unsigned int status = sink_ready(&printer->sink);
	int lines = AMOUNT(code);
	bool skips = code & SKIPS;

	if (status)
		return status;
	if (KIND(code) == KIND_WRITE)
		end = print_line(printer, end);
	if (skips)
		lines = find_channel(printer, AMOUNT(code));
	end = advance(printer, end, lines < 0 ? 1 : lines, skips && lines >= 0);
	status = sink_write(&printer->sink, text, end - text);
	if (lines < 0 && !(unit->options.flags & UNIT_ANY_CHANNEL))
		return device_check(&unit->device, SENSE_DATA_CHECK);
	return status;
}

static unsigned int load_form(struct printer *printer)
{
	struct device *device = &printer->sink.unit.device;
	uint8_t image[FORM_MAX_LINES + 1] = { 0 };
	size_t len = device_receive_any(device, image, sizeof(image));
	struct form form = { 0 };

	for (size_t i = image[0] & FORM_INDEX ? 1 : 0; i < len && form.lines < FORM_MAX_LINES;
	     i++) {
		if ((image[i] & FORM_CHANNEL) > FORM_CHANNELS)
			break;
		form.channels[++form.lines] = image[i] & FORM_CHANNEL;
		if (image[i] & FORM_LAST_LINE && form.lines > 1) {
			printer->form = form;
			printer->line = 1;
			return DEVICE_DONE;
		}
	}
	return device_check(device, SENSE_LOAD_CHECK);
}

static bool moves_paper(uint8_t code)
{
	if (code == CCW_NOP || (KIND(code) != KIND_WRITE && KIND(code) != KIND_IMMEDIATE))
		return false;
	return code & SKIPS ? AMOUNT(code) && AMOUNT(code) <= FORM_CHANNELS : AMOUNT(code) <= 3;
}

static unsigned int run_command(struct unit *unit, const struct vmm_command *command)
{
	struct printer *printer = container_of(unit, struct printer, sink.unit);
	uint8_t code = command->code, ignored[MAX_CHARACTER_SET];

	if (moves_paper(code))
		return print_and_move(printer, code);
	switch (code) {
	case LOAD_FORM:
		return load_form(printer);
	case LOAD_CHARACTER_SET:
	case LOAD_CHARACTER_SET_AND_FOLD:
		device_receive_any(&unit->device, ignored, sizeof(ignored));
		printer->fold = code == LOAD_CHARACTER_SET_AND_FOLD;
		return DEVICE_DONE;
	case FOLD:
	case UNFOLD:
		printer->fold = code == FOLD;
		return DEVICE_DONE;
	case READ_LINE_BUFFER:
	case CHECK_READ:
	case DIAGNOSTIC_GATE:
	case READ_CHARACTER_SET:
	case READ_FORM:
	case RAISE_COVER:
	case BLOCK_DATA_CHECK:
	case ALLOW_DATA_CHECK:
	case GATE_CHARACTER_SET:
		return DEVICE_DONE;
	}
	return device_basic_command(&unit->device, command);
}

static int load(struct unit *unit, struct unit_options *options, struct error *error)
{
	struct printer *printer = container_of(unit, struct printer, sink.unit);
	uint16_t model = options->type->model;

	if (sink_load(unit, options, error))
		return -1;
	unit_identify(unit, model == 0x1403 ? 0x2821 : 0x3811, 1, model, 1);
	unit->device.sense_size = model == 0x1403 ? 1 : 6;
	printer->form = options->form;
	printer->line = 1;
	printer->printed = false;
	return 0;
}

static void transfer(struct unit *unit, struct archive *archive)
{
	struct printer *printer = container_of(unit, struct printer, sink.unit);

	sink_transfer(unit, archive);
	ARCHIVE_UP_TO(archive, printer->form.lines, FORM_MAX_LINES);
	ARCHIVE_ARRAY(archive, printer->form.channels);
	ARCHIVE_UP_TO(archive, printer->line, printer->form.lines);
	archive_require(archive, printer->line);
	ARCHIVE(archive, printer->printed);
	ARCHIVE(archive, printer->fold);
}

const struct driver printer_driver = {
	.size = sizeof(struct printer),
	.command = run_command,
	.load = load,
	.close = sink_close,
	.describe = sink_describe,
	.set_running = sink_set_running,
	.transfer = transfer,
};
