// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Packets on their way to a client. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/param.h>
#include <sys/socket.h>

#include "virt/client.h"

/* libvirt's own limit for one packet. */
#define MAX_BACKLOG (32 * MIB)

static char *backlog_grow(struct backlog *backlog, size_t len)
{
	if (backlog->start && backlog->size - backlog->end < len) {
		memmove(backlog->data, backlog->data + backlog->start, backlog_len(backlog));
		backlog->end -= backlog->start;
		backlog->start = 0;
	}
	if (backlog_len(backlog) + len > MAX_BACKLOG)
		return NULL;
	if (!backlog->data || backlog->size - backlog->end < len) {
		size_t size = MAX(2 * (backlog->end + len), 4 * KIB);
		char *data = realloc(backlog->data, size);

		if (!data)
			return NULL;
		backlog->data = data;
		backlog->size = size;
	}
	backlog->end += len;
	return backlog->data + backlog->end - len;
}

bool backlog_add(struct backlog *backlog, const void *data, size_t len)
{
	char *room = backlog_grow(backlog, len);

	if (room && len)
		memcpy(room, data, len);
	return room;
}

bool backlog_flush(struct backlog *backlog, int fd)
{
	while (backlog_len(backlog)) {
		ssize_t sent = send(fd, backlog->data + backlog->start, backlog_len(backlog),
				    MSG_DONTWAIT | MSG_NOSIGNAL);

		if (sent < 0)
			return errno == EAGAIN || errno == EINTR;
		backlog->start += sent;
	}
	return true;
}

void client_wake(struct client *client)
{
	eventfd_write(client->wakeup, 1);
}

/* All but the last @extra bytes of the packet. */
static bool add_packet(struct client *client, const wire_header *header, const struct part *parts,
		       size_t nr_parts, size_t extra)
{
	size_t size = BYTES_PER_XDR_UNIT + xdr_sizeof(XDR_OF(wire_header), (void *)header);
	unsigned int len;
	bool good;
	char *room;
	XDR xdr;

	for (size_t i = 0; i < nr_parts; i++)
		size += xdr_sizeof(parts[i].code, parts[i].value);
	room = client->closed ? NULL : backlog_grow(&client->output, size);
	if (!room)
		return false;
	len = size + extra;
	xdrmem_create(&xdr, room, size, XDR_ENCODE);
	good = xdr_u_int(&xdr, &len) && xdr_wire_header(&xdr, (wire_header *)header);
	for (size_t i = 0; good && i < nr_parts; i++)
		good = parts[i].code(&xdr, parts[i].value);
	return good;
}

static void finish_packet(struct client *client, bool added)
{
	if (!added || !backlog_flush(&client->output, client->fd))
		client->closed = true;
	if (client->closed || backlog_len(&client->output))
		client_wake(client);
}

void client_send(struct client *client, const wire_header *header, const struct part *parts,
		 size_t nr_parts)
{
	finish_packet(client, add_packet(client, header, parts, nr_parts, 0));
}

void client_send_bytes(struct client *client, const wire_header *header, const void *data,
		       size_t len)
{
	finish_packet(client, add_packet(client, header, NULL, 0, len) &&
				      backlog_add(&client->output, data, len));
}
