/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The user's one screen and keyboard, shared by the guest's two consoles: the VT220, a stream of
 * bytes, and the line-mode console. Everything here is called under the machine's lock.
 */
#ifndef MACHINE_CONSOLE_H
#define MACHINE_CONSOLE_H

#include "machine/archive.h"
#include "machine/machine.h"
#include "machine/timer.h"

#define CONSOLE_INPUT_SIZE (64 * KIB)
#define CONSOLE_HISTORY_SIZE (32 * KIB)
#define CONSOLE_HELD_SIZE (16 * KIB)
/* What a line-mode input event can carry. */
#define CONSOLE_MAX_LINE 251

struct console {
	bool vt220_enabled; /* the guest has said that it will write to it */
	bool line_mode_enabled;
	bool line_mode_shown; /* the last output was from the line-mode console */
	bool guest_sends_cr;

	/* The letters and digits of recent VT220 output. */
	char history[CONSOLE_HISTORY_SIZE];
	size_t history_len;
	uint64_t history_time;

	/* Line-mode output in UTF-8, which waits to see whether the VT220 repeats it. */
	char held[CONSOLE_HELD_SIZE];
	size_t held_len;
	struct timer held_timer;

	char input[CONSOLE_INPUT_SIZE];
	size_t input_len;

	/* The line being typed for the line-mode console. */
	char line[CONSOLE_MAX_LINE];
	size_t line_len;
	bool line_complete;
	bool after_cr;
};

/* Shows what is held, and forgets what the guest has done. Input that it has not read stays. */
void console_reset(struct machine *machine);
/* Output is shown rather than saved. */
void console_transfer(struct machine *machine, struct archive *archive);

void console_write_vt220(struct machine *machine, const uint8_t *data, size_t len);
/* At most 4 KiB of EBCDIC. */
void console_write_line(struct machine *machine, const uint8_t *text, size_t len, bool line_end);

/* Lines of UTF-8 that are not the guest's own. */
void console_write_note(struct machine *machine, const char *text, size_t len);

void console_type(struct console *console, const void *data, size_t len);

/* Which of the two consoles the keyboard belongs to. */
bool console_in_line_mode(const struct console *console);

size_t console_read_vt220(struct machine *machine, uint8_t *to, size_t size);
/* Edits what has been typed into a line. True once there is one. */
bool console_line_ready(struct machine *machine);
/* Takes that line, in EBCDIC. */
size_t console_read_line(struct machine *machine, uint8_t to[CONSOLE_MAX_LINE]);

#endif
