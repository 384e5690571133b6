// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Many guests write each message to both consoles, in either order; others write different things
 * to each. So VT220 output always passes at once, and a line-mode message is dropped only if the
 * VT220 shows the same text at about the same time. Only letters and digits are compared, because
 * guests wrap lines, expand tabs and map punctuation differently for the two.
 */
#include <ctype.h>
#include <string.h>
#include <sys/param.h>

#include "machine/ebcdic.h"
#include "machine/internal.h"

/* How long a line-mode message waits for its twin, and how long VT220 output is remembered. */
#define HOLD_MS 100
#define HISTORY_MS 2000

#define KEY_DELETE '\x7f'
#define KEY_KILL '\x15' /* Ctrl-U */

static size_t keep_alphanumerics(char *to, const char *text, size_t len)
{
	size_t kept = 0;

	for (size_t i = 0; i < len; i++) {
		if (isascii(text[i]) && isalnum((unsigned char)text[i]))
			to[kept++] = text[i];
	}
	return kept;
}

static void remember_vt220(struct console *console, const char *text, size_t len)
{
	const size_t half = sizeof(console->history) / 2;
	uint64_t now = now_ms();

	if (now - console->history_time > HISTORY_MS)
		console->history_len = 0;
	console->history_time = now;
	if (console->history_len + len > sizeof(console->history)) {
		memmove(console->history, console->history + console->history_len - half, half);
		console->history_len = half;
	}
	console->history_len +=
		keep_alphanumerics(console->history + console->history_len, text, len);
}

static bool shown_on_vt220(const struct console *console, const char *text, size_t len)
{
	char key[CONSOLE_HELD_SIZE];

	if (!console->history_time || now_ms() - console->history_time > HISTORY_MS)
		return false;
	return memmem(console->history, console->history_len, key,
		      keep_alphanumerics(key, text, len));
}

/* Writes text whose line feeds mean new lines. */
static void put_text(struct output *output, const char *text, size_t len)
{
	const char *feed;

	while (output->port.raw_terminal && (feed = memchr(text, '\n', len))) {
		output_put(output, text, feed - text);
		output_put(output, "\r\n", 2);
		len -= feed + 1 - text;
		text = feed + 1;
	}
	output_put(output, text, len);
}

static void release_held(struct machine *machine)
{
	struct console *console = &machine->console;
	const char *line = console->held, *end = line + console->held_len;

	while (line < end) {
		const char *feed = memchr(line, '\n', end - line);
		size_t len = (feed ? feed + 1 : end) - line;

		if (!shown_on_vt220(console, line, len)) {
			put_text(&machine->output, line, len);
			console->line_mode_shown = true;
		}
		line += len;
	}
	console->held_len = 0;
	timer_cancel(machine, &console->held_timer);
}

static void held_too_long(struct machine *machine)
{
	release_held(machine);
	/* The keyboard may have changed consoles. */
	sclp_announce_events(machine);
}

void console_reset(struct machine *machine)
{
	struct console *console = &machine->console;

	release_held(machine);
	console->vt220_enabled = false;
	console->line_mode_enabled = false;
	console->line_mode_shown = false;
	console->guest_sends_cr = false;
}

void console_transfer(struct machine *machine, struct archive *archive)
{
	struct console *console = &machine->console;

	if (console->held_timer.fire)
		held_too_long(machine);
	ARCHIVE(archive, console->vt220_enabled);
	ARCHIVE(archive, console->line_mode_enabled);
	ARCHIVE(archive, console->line_mode_shown);
	ARCHIVE(archive, console->guest_sends_cr);
	ARCHIVE_BUFFER(archive, console->input, console->input_len);
	ARCHIVE_BUFFER(archive, console->line, console->line_len);
	ARCHIVE(archive, console->line_complete);
	ARCHIVE(archive, console->after_cr);
	if (archive->clone) {
		console->input_len = console->line_len = 0;
		console->line_complete = false;
	}
}

void console_write_vt220(struct machine *machine, const uint8_t *data, size_t len)
{
	struct console *console = &machine->console;

	if (!len)
		return;
	remember_vt220(console, (const char *)data, len);
	console->line_mode_shown = false;

	/* A guest that knows about terminals may mean a bare line feed; a simple one does not. */
	if (memchr(data, '\r', len))
		console->guest_sends_cr = true;
	if (console->guest_sends_cr)
		output_put(&machine->output, data, len);
	else
		put_text(&machine->output, (const char *)data, len);
}

void console_write_line(struct machine *machine, const uint8_t *text, size_t len, bool line_end)
{
	struct console *console = &machine->console;
	size_t start;

	if (console->held_len + 2 * len + 1 > sizeof(console->held))
		release_held(machine);
	start = console->held_len;
	for (size_t i = 0; i < len; i++)
		console->held_len += ebcdic_to_utf8(console->held + console->held_len, text[i]);
	if (line_end)
		console->held[console->held_len++] = '\n';

	if (shown_on_vt220(console, console->held + start, console->held_len - start))
		console->held_len = start;
	else if (!console->vt220_enabled)
		release_held(machine);
	else if (!console->held_timer.fire)
		timer_set(machine, &console->held_timer, HOLD_MS, held_too_long);
}

void console_write_note(struct machine *machine, const char *text, size_t len)
{
	if (len && output_has_room(&machine->output))
		put_text(&machine->output, text, len);
}

void console_type(struct console *console, const void *data, size_t len)
{
	len = MIN(len, sizeof(console->input) - console->input_len);
	memcpy(console->input + console->input_len, data, len);
	console->input_len += len;
}

bool console_in_line_mode(const struct console *console)
{
	return console->line_mode_enabled && (console->line_mode_shown || !console->vt220_enabled);
}

static void consume_input(struct machine *machine, size_t len)
{
	struct console *console = &machine->console;

	if (len && console->input_len == sizeof(console->input))
		machine_notify(machine);
	console->input_len -= len;
	memmove(console->input, console->input + len, console->input_len);
}

size_t console_read_vt220(struct machine *machine, uint8_t *to, size_t size)
{
	size_t len = MIN(size, machine->console.input_len);

	memcpy(to, machine->console.input, len);
	consume_input(machine, len);
	return len;
}

static void echo(struct machine *machine, const char *text, size_t len)
{
	if (machine->output.port.raw_terminal && output_has_room(&machine->output))
		output_put(&machine->output, text, len);
}

/* Wipes the character before offset @end of the line from the screen, and returns its offset. */
static size_t rub_out(struct machine *machine, size_t end)
{
	do
		end--;
	while (end && (machine->console.line[end] & 0xc0) == 0x80);
	echo(machine, "\b \b", 3);
	return end;
}

static void rub_out_line(struct machine *machine)
{
	for (size_t end = machine->console.line_len; end;)
		end = rub_out(machine, end);
}

/* As in a real console's entry field, the line vanishes when it is sent: the guest echoes it. */
static void complete_line(struct machine *machine)
{
	rub_out_line(machine);
	machine->console.line_complete = true;
}

/* False if the key must wait for the next line. */
static bool edit_line(struct machine *machine, char key)
{
	struct console *console = &machine->console;

	if (key == '\r' || key == '\n') {
		if (key == '\r' || !console->after_cr)
			complete_line(machine);
	} else if (key == '\b' || key == KEY_DELETE) {
		if (console->line_len)
			console->line_len = rub_out(machine, console->line_len);
	} else if (key == KEY_KILL) {
		rub_out_line(machine);
		console->line_len = 0;
	} else if (console->line_len == sizeof(console->line)) {
		complete_line(machine);
		return false;
	} else if ((unsigned char)key >= ' ' || key == '\t') {
		console->line[console->line_len++] = key;
		echo(machine, key == '\t' ? " " : &key, 1);
	}
	console->after_cr = key == '\r';
	return true;
}

bool console_line_ready(struct machine *machine)
{
	struct console *console = &machine->console;
	size_t used = 0;

	while (!console->line_complete && used < console->input_len)
		used += edit_line(machine, console->input[used]);
	consume_input(machine, used);
	return console->line_complete;
}

size_t console_read_line(struct machine *machine, uint8_t to[CONSOLE_MAX_LINE])
{
	struct console *console = &machine->console;
	size_t len = ebcdic_from_utf8(to, CONSOLE_MAX_LINE, console->line, console->line_len);

	console->line_len = 0;
	console->line_complete = false;
	return len;
}
