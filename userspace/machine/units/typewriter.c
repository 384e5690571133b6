// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The 1052 and 3215 console typewriters.
 *
 * A system whose only console is not ready gives up. So while no terminal at all has a client, a
 * typewriter stays ready, and keeps its latest output for whoever comes.
 */
#include <poll.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include <libtelnet.h>

#include "machine/units/spooler.h"
#include "machine/units/terminal.h"

enum {
	WRITE = 0x01,
	WRITE_LINE = 0x09,
	READ = 0x0a,
	ALARM = 0x0b,
};

#define KEY_CANCEL '\x03'
#define KEY_DELETE '\x7f'

#define MAX_WRITE 1024
#define MAX_TYPED 4096
#define MAX_KEPT (32 * KIB)
#define OUTPUT_PATIENCE_MS 1000

struct typewriter {
	struct terminal terminal;
	bool reading; /* a read is waiting for a line */
	bool cancelled;
	bool after_return;
	size_t nr_whole; /* of those typed, the bytes in finished lines, which end with \n */
	size_t nr_typed;
	char typed[MAX_TYPED];
	size_t nr_kept;
	char kept[MAX_KEPT];
};

static struct typewriter *to_typewriter(struct terminal *terminal)
{
	return container_of(terminal, struct typewriter, terminal);
}

static void call_guest(struct typewriter *writer)
{
	if (writer->reading)
		unit_wake(&writer->terminal.unit);
	else
		unit_present(&writer->terminal.unit, VMM_ATTENTION);
}

/* An empty line that nobody has asked for is only the request key. */
static void end_line(struct typewriter *writer)
{
	bool first = !writer->nr_whole;

	if (writer->nr_typed < MAX_TYPED &&
	    (writer->nr_typed > writer->nr_whole || (writer->reading && first))) {
		writer->typed[writer->nr_typed++] = '\n';
		writer->nr_whole = writer->nr_typed;
	}
	call_guest(writer);
}

static void take_key(struct typewriter *writer, char key)
{
	bool after_return = writer->after_return;

	writer->after_return = key == '\r';
	if (key == '\r' || (key == '\n' && !after_return)) {
		end_line(writer);
	} else if (key == KEY_CANCEL) {
		writer->nr_typed = writer->nr_whole = 0;
		writer->cancelled = writer->reading;
		call_guest(writer);
	} else if (key == '\b' || key == KEY_DELETE) {
		while (writer->nr_typed > writer->nr_whole &&
		       (writer->typed[--writer->nr_typed] & 0xc0) == 0x80)
			continue;
	} else if (key && key != '\n' && writer->nr_typed < MAX_TYPED - 1) {
		writer->typed[writer->nr_typed++] = key;
	}
}

static void received(struct terminal *terminal, const uint8_t *data, size_t len)
{
	for (size_t i = 0; i < len; i++)
		take_key(to_typewriter(terminal), (char)data[i]);
}

static void signalled(struct terminal *terminal, uint8_t command)
{
	struct typewriter *writer = to_typewriter(terminal);

	if (command == TELNET_BREAK || command == TELNET_IP)
		take_key(writer, KEY_CANCEL);
	else if (command == TELNET_EC)
		take_key(writer, KEY_DELETE);
	else if (command == TELNET_EL)
		writer->nr_typed = writer->nr_whole;
}

static void connected(struct terminal *terminal)
{
	struct typewriter *writer = to_typewriter(terminal);

	terminal_send(terminal, writer->kept, writer->nr_kept);
	writer->nr_kept = 0;
	writer->nr_typed = writer->nr_whole;
	writer->after_return = false;
	if (!terminal->awaited && !writer->reading)
		unit_present(&terminal->unit, VMM_DEVICE_END);
}

/* Standard output takes a pipe's worth without waiting, once it takes anything. */
static bool put(struct typewriter *writer, const char *text, size_t len)
{
	struct terminal *terminal = &writer->terminal;

	if (!terminal->port) {
		struct pollfd output = { STDOUT_FILENO, POLLOUT, 0 };

		return poll(&output, 1, OUTPUT_PATIENCE_MS) > 0 &&
		       write(STDOUT_FILENO, text, len) == (ssize_t)len;
	}
	if (terminal->session) {
		terminal_send(terminal, text, len);
		return true;
	}
	if (writer->nr_kept + len > MAX_KEPT) {
		writer->nr_kept -= MAX_KEPT / 4;
		memmove(writer->kept, writer->kept + MAX_KEPT / 4, writer->nr_kept);
	}
	memcpy(writer->kept + writer->nr_kept, text, len);
	writer->nr_kept += len;
	return true;
}

static unsigned int write_text(struct typewriter *writer, uint8_t code)
{
	const char *line_end = writer->terminal.port ? "\r\n" : "\n";
	char text[MAX_WRITE * MAX_CHARACTER_SIZE + sizeof("\r\n")], *end = text;
	struct unit *unit = &writer->terminal.unit;
	uint8_t data[MAX_WRITE];
	size_t len = code == ALARM ? 0 : device_receive_any(&unit->device, data, sizeof(data));

	for (size_t i = 0; i < len; i++) {
		if (data[i] == EBCDIC_NEW_LINE || data[i] == EBCDIC_LINE_FEED)
			end = stpcpy(end, line_end);
		else
			end += codepage_print(&unit->page, end, &data[i], 1);
	}
	if (code != WRITE)
		end = stpcpy(end, code == ALARM ? "\a" : line_end);
	spooler_log(text, end - text);
	return put(writer, text, end - text) ? DEVICE_DONE :
					       device_check(&unit->device, SENSE_EQUIPMENT_CHECK);
}

static unsigned int read_line(struct typewriter *writer)
{
	struct unit *unit = &writer->terminal.unit;
	const char *next = writer->typed, *end = memchr(next, '\n', writer->nr_whole);
	uint8_t line[MAX_TYPED];
	size_t len = 0;

	if (!end && !writer->cancelled) {
		if (!writer->reading && !(unit->options.flags & UNIT_NO_PROMPT))
			put(writer, "> ", 2);
		writer->reading = true;
		return DEVICE_BLOCKED;
	}
	writer->reading = false;
	if (writer->cancelled) {
		writer->cancelled = false;
		device_send(&unit->device, "", 0);
		return DEVICE_DONE | VMM_UNIT_EXCEPTION;
	}
	spooler_log(next, end + 1 - next);
	while (next < end)
		line[len++] = codepage_next(&unit->page, &next, end);
	device_send(&unit->device, line, len);

	len = end + 1 - writer->typed;
	writer->nr_whole -= len;
	writer->nr_typed -= len;
	memmove(writer->typed, end + 1, writer->nr_typed);
	if (writer->nr_whole)
		call_guest(writer);
	return DEVICE_DONE;
}

static unsigned int run_command(struct terminal *terminal, const struct vmm_command *command)
{
	struct typewriter *writer = to_typewriter(terminal);
	struct device *device = &terminal->unit.device;
	uint8_t code = command->code;

	if (code == CCW_SENSE || code == CCW_SENSE_ID)
		return device_basic_command(device, command);
	if (terminal->port && !terminal->session) {
		terminal->awaited = !terminal_any_connected(terminal);
		if (!terminal->awaited && !writer->reading)
			return device_check(device, SENSE_INTERVENTION_REQUIRED) & ~DEVICE_DONE;
		if (!terminal->awaited)
			return device_check(device, SENSE_INTERVENTION_REQUIRED);
	}
	if (code == READ)
		return read_line(writer);
	if (code != WRITE && code != WRITE_LINE && code != ALARM)
		return device_basic_command(device, command);
	if (terminal->session && terminal_congested(terminal))
		return DEVICE_BLOCKED;
	return write_text(writer, code);
}

/* A line may have come just as the guest halted its read. */
static void finish(struct terminal *terminal)
{
	struct typewriter *writer = to_typewriter(terminal);

	if (writer->reading && writer->nr_whole)
		unit_present(&terminal->unit, VMM_ATTENTION);
	writer->reading = writer->cancelled = false;
}

static void reset(struct terminal *terminal)
{
	struct typewriter *writer = to_typewriter(terminal);

	writer->reading = writer->cancelled = terminal->awaited = false;
	writer->nr_typed = writer->nr_whole = 0;
}

static void transfer(struct terminal *terminal, struct archive *archive)
{
	struct typewriter *writer = to_typewriter(terminal);

	ARCHIVE(archive, writer->reading);
	ARCHIVE(archive, writer->cancelled);
	ARCHIVE_BUFFER(archive, writer->typed, writer->nr_typed);
	ARCHIVE_UP_TO(archive, writer->nr_whole, writer->nr_typed);
	ARCHIVE_BUFFER(archive, writer->kept, writer->nr_kept);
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
	container_of(unit, struct terminal, unit)->ops = &terminal_ops;
	unit_identify(unit, options->type->model, 0, options->type->model, 0);
	if (options->type->integrated)
		options->flags |= UNIT_NO_PROMPT;
	return 0;
}

bool unit_type_line(struct device *device, const char *line)
{
	struct terminal *terminal = terminal_of(device);
	const char *prefix;

	if (!terminal || terminal->port)
		return false;
	prefix = terminal->unit.options.group ? terminal->unit.options.group : "/";
	if (strncmp(line, prefix, strlen(prefix)))
		return false;
	line += strlen(prefix);
	pthread_mutex_lock(&device->lock);
	received(terminal, (const uint8_t *)line, strcspn(line, "\r\n"));
	end_line(to_typewriter(terminal));
	pthread_mutex_unlock(&device->lock);
	return true;
}

const struct driver typewriter_driver = TERMINAL_DRIVER(struct typewriter, load);
