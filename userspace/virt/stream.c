// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Relays a console between a guest's process and a libvirt stream. */
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "virt/client.h"

int stream_open(struct client *client, const wire_header *header, int fd, struct error *error)
{
	struct stream stream = { .header = *header, .fd = fd };

	if (client->closed || client->nr_streams == MAX_STREAMS) {
		close(fd);
		return fail(error, "a connection has at most %d consoles", MAX_STREAMS);
	}
	stream.header.kind = WIRE_STREAM;
	stream.header.status = WIRE_CONTINUE;
	client->streams[client->nr_streams++] = stream;
	return 0;
}

void stream_close(struct client *client, struct stream *stream)
{
	close(stream->fd);
	free(stream->input.data);
	*stream = client->streams[--client->nr_streams];
}

/* Input for a console that has gone is dropped; its end is noticed after its last output. */
static void flush_input(struct stream *stream)
{
	if (!backlog_flush(&stream->input, stream->fd))
		stream->input.start = stream->input.end;
}

void stream_take_packet(struct client *client, const wire_header *header, const char *data,
			size_t len)
{
	struct stream *stream = NULL;
	wire_header confirmation = *header;

	for (unsigned int i = 0; i < client->nr_streams; i++) {
		if (client->streams[i].header.serial == header->serial)
			stream = &client->streams[i];
	}
	if (header->status == WIRE_CONTINUE) {
		if (stream && backlog_add(&stream->input, data, len))
			flush_input(stream);
		return;
	}
	/* The client finishes or aborts it, and waits to hear so even if the console ended first. */
	if (stream)
		stream_close(client, stream);
	confirmation.status = WIRE_OK;
	client_send(client, &confirmation, NULL, 0);
}

void stream_pump(struct client *client, struct stream *stream, short events)
{
	char buffer[16 * KIB];
	ssize_t len;

	if (events & POLLOUT)
		flush_input(stream);
	if (!(events & ~POLLOUT))
		return;
	len = recv(stream->fd, buffer, sizeof(buffer), MSG_DONTWAIT);
	if (len < 0 && (errno == EAGAIN || errno == EINTR))
		return;
	/* An empty packet is the end. */
	client_send_bytes(client, &stream->header, buffer, len < 0 ? 0 : len);
	if (len <= 0)
		stream_close(client, stream);
}
