/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * A client's connection, under the monitor's lock.
 *
 * One thread moves its bytes, answers keep-alives and relays its consoles. Each call runs on a
 * thread of its own, so a slow one holds up none of that.
 */
#ifndef VIRT_CLIENT_H
#define VIRT_CLIENT_H

#include <virt/wire.h>

#include "monitor/monitor.h"
#include "virt/libvirt.h"

#define MAX_STREAMS 64

/* Bytes that wait for a socket to take them. */
struct backlog {
	char *data;
	size_t start, end, size;
};

/* A console. */
struct stream {
	wire_header header;
	int fd;
	struct backlog input;
};

struct client {
	struct client *next;
	struct monitor *monitor;
	int fd;
	int wakeup; /* an eventfd */
	bool closed;

	bool opened;
	bool read_only;
	bool keeps_alive;
	unsigned int nr_calls; /* that are running */

	struct backlog output;
	struct stream streams[MAX_STREAMS];
	unsigned int nr_streams;
	struct subscription *subscriptions;
	int last_subscription;
};

/* One value of a packet's body. */
struct part {
	xdrproc_t code;
	void *value;
};

#define XDR_OF(type) ((xdrproc_t)(void (*)(void))xdr_##type)
#define PART(type, pointer) ((struct part){ XDR_OF(type), (pointer) })

/* Never waits. A client that has fallen too far behind is closed. */
void client_send(struct client *client, const wire_header *header, const struct part *parts,
		 size_t nr_parts);
void client_send_bytes(struct client *client, const wire_header *header, const void *data,
		       size_t len);
void client_wake(struct client *client);

/* These two are false if memory ran out or the socket has failed. */
bool backlog_add(struct backlog *backlog, const void *data, size_t len);
bool backlog_flush(struct backlog *backlog, int fd);

static inline size_t backlog_len(const struct backlog *backlog)
{
	return backlog->end - backlog->start;
}

/* Starts a call, or refuses it. False if the body is garbled. */
bool call_begin(struct client *client, const wire_header *header, XDR *body);
void call_refuse_unknown(struct client *client, const wire_header *header);

/* Takes @fd. The stream belongs to the call with this header. */
int stream_open(struct client *client, const wire_header *header, int fd, struct error *error);
void stream_take_packet(struct client *client, const wire_header *header, const char *data,
			size_t len);
void stream_pump(struct client *client, struct stream *stream, short events);
void stream_close(struct client *client, struct stream *stream);

void events_send(struct client *client, const struct event *event);
void events_forget(struct client *client);

#endif
