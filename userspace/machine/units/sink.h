/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Where a printer or a punch puts its output: a file, the client of a socket, or the spool. */
#ifndef MACHINE_UNITS_SINK_H
#define MACHINE_UNITS_SINK_H

#include "machine/units/driver.h"
#include "machine/units/port.h"

/* Such a driver's struct begins with this. */
struct sink {
	struct unit unit;
	FILE *file;
	bool stale; /* what the file holds stays until there is something to replace it */
	struct spooled *spooled;
	struct port *port;
	struct client *client; /* under the port's lock */
};

/* These are operations of the driver. */
int sink_load(struct unit *unit, struct unit_options *options, struct error *error);
void sink_close(struct unit *unit);
void sink_transfer(struct unit *unit, struct archive *archive);

void sink_set_running(struct unit *unit, bool running);
void sink_describe(struct unit *unit, FILE *out);

/* 0, or the status of a command that cannot go ahead. */
unsigned int sink_ready(struct sink *sink);
/* Returns the command's status. */
unsigned int sink_write(struct sink *sink, const void *data, size_t len);

/* These add to a buffer, and return its new end. Text loses its trailing blanks. */
char *sink_add_text(const struct sink *sink, char *to, const uint8_t *ebcdic, size_t len);
char *sink_add_line_end(const struct sink *sink, char *to);

#endif
