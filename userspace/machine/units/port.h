/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* A listening socket and its clients, which one thread serves without ever waiting for any. */
#ifndef MACHINE_UNITS_PORT_H
#define MACHINE_UNITS_PORT_H

#include <netinet/in.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "config/error.h"

struct port;

struct client {
	struct in_addr address; /* loopback for a Unix socket */
	void *context;
	uint64_t alarm; /* when to call alarm(), by now_ms(); or 0 */

	/* The rest is the port's. */
	struct port *port;
	int fd;
	bool dismissed;
	uint8_t *unsent;
	size_t nr_unsent;
};

/* Called on the port's thread, with its lock. The last three may be NULL. */
struct port_ops {
	bool held; /* clients wait for port_admit() */
	/* False turns the client away. */
	bool (*opened)(void *owner, struct client *client);
	/* @whole if the client ended its data in good order. */
	void (*closed)(void *owner, struct client *client, bool whole);
	void (*received)(void *owner, struct client *client, const char *data, size_t len);
	/* All that was sent has gone. */
	void (*drained)(void *owner, struct client *client);
	void (*alarm)(void *owner, struct client *client);
};

/* @address is PORT on loopback, HOST:PORT, or a Unix socket's path, which has a slash. */
struct port *port_open(const char *address, const struct port_ops *ops, void *owner,
		       struct error *error);
/* These four take NULL and do nothing. */
void port_admit(struct port *port);
/* Drops the clients. */
void port_close(struct port *port);
void port_lock(struct port *port);
void port_unlock(struct port *port);

/* The rest need the lock. */

/* Keeps what the client is not ready for. One that falls far behind is dismissed. */
void port_send(struct client *client, const void *data, size_t len);
/* True if whoever sends should wait for drained(). */
bool port_congested(const struct client *client);
/* Closes the connection soon. No more is received from it. */
void port_dismiss(struct client *client);

#endif
