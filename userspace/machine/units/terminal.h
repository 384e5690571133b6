/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Terminals: units whose user is a telnet client. A guest's all share one port. */
#ifndef MACHINE_UNITS_TERMINAL_H
#define MACHINE_UNITS_TERMINAL_H

#include "machine/units/driver.h"
#include "machine/units/port.h"

struct terminal;

/* All are called with the port's lock. */
struct terminal_ops {
	/* As the driver's operations of the same names. */
	unsigned int (*command)(struct terminal *terminal, const struct vmm_command *command);
	void (*finish)(struct terminal *terminal);
	void (*reset)(struct terminal *terminal);
	void (*transfer)(struct terminal *terminal, struct archive *archive);

	/* On the port's thread. */
	void (*connected)(struct terminal *terminal);
	void (*received)(struct terminal *terminal, const uint8_t *data, size_t len);
	/* A telnet command, such as TELNET_EOR. */
	void (*signalled)(struct terminal *terminal, uint8_t command);
};

/* Such a driver's struct begins with this. All that follows the unit is under the port's lock. */
struct terminal {
	struct unit unit;
	const struct terminal_ops *ops;
	struct port *port; /* NULL for an integrated typewriter */
	struct exchange *exchange;
	struct terminal *next;
	struct session *session; /* NULL while it has no client */
	bool extended; /* the client takes structured fields */
	bool awaited; /* the guest is using it, though it has no client */
	struct in_addr last_client;
	uint64_t drop_number; /* the higher, the later its client left */
};

/* NULL if the device is not one. */
struct terminal *terminal_of(struct device *device);

/* Opens the port at @address, or at the usual one for NULL, unless a terminal on @bus has. */
int terminal_join(struct terminal *terminal, const struct bus *bus, const char *address,
		  struct error *error);

/* Drivers of terminals differ only in their struct and in load(), which sets the terminal's ops. */
#define TERMINAL_DRIVER(type, loader)                                                        \
	{                                                                                    \
		.size = sizeof(type), .command = terminal_command, .load = (loader),         \
		.close = terminal_close, .finish = terminal_finish, .reset = terminal_reset, \
		.describe = terminal_describe, .transfer = terminal_transfer,                \
		.set_running = terminal_set_running,                                         \
	}

unsigned int terminal_command(struct unit *unit, const struct vmm_command *command);
void terminal_finish(struct unit *unit);
void terminal_reset(struct unit *unit);
void terminal_set_running(struct unit *unit, bool running);
void terminal_transfer(struct unit *unit, struct archive *archive);
void terminal_close(struct unit *unit);
void terminal_describe(struct unit *unit, FILE *out);

/* The rest need the port's lock, and the last three a client. */

/* Whether any of the guest's terminals has a client. */
bool terminal_any_connected(const struct terminal *terminal);
bool terminal_congested(const struct terminal *terminal);
void terminal_send(struct terminal *terminal, const void *data, size_t len);
void terminal_end_record(struct terminal *terminal);

#endif
