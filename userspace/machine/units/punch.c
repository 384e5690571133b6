// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Card punches. */
#include <string.h>

#include "formats/deck.h"
#include "machine/units/sink.h"

/* The other bits choose a stacker. */
#define IS_PUNCH(code) (((code)&0x3f) == 0x01)

static unsigned int run_command(struct unit *unit, const struct vmm_command *command)
{
	struct sink *sink = container_of(unit, struct sink, unit);
	char line[CARD_SIZE * MAX_CHARACTER_SIZE + sizeof("\r\n")], *end;
	uint8_t card[CARD_SIZE];
	unsigned int status;

	if (!IS_PUNCH(command->code))
		return device_basic_command(&unit->device, command);
	status = sink_ready(sink);
	if (status)
		return status;
	memset(card, EBCDIC_BLANK, sizeof(card));
	device_receive_any(&unit->device, card, sizeof(card));
	if (!(unit->options.flags & UNIT_TEXT))
		return sink_write(sink, card, sizeof(card));
	end = sink_add_line_end(sink, sink_add_text(sink, line, card, sizeof(card)));
	return sink_write(sink, line, end - line);
}

static int load(struct unit *unit, struct unit_options *options, struct error *error)
{
	unit_identify(unit, 0x2821, 1, options->type->model, 1);
	return sink_load(unit, options, error);
}

const struct driver punch_driver = {
	.size = sizeof(struct sink),
	.command = run_command,
	.load = load,
	.close = sink_close,
	.describe = sink_describe,
	.set_running = sink_set_running,
	.transfer = sink_transfer,
};
