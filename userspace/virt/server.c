// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The thread of a client's connection. */
#include <arpa/inet.h>
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <unistd.h>

#include "config/clock.h"
#include "monitor/socket.h"
#include "virt/client.h"
#include "virt/server.h"

#define MAX_CLIENTS 128
#define MAX_CALLS 16
#define MAX_DESCRIPTORS 32

#define LENGTH_SIZE 4
#define HEADER_SIZE 24
#define MAX_PACKET (WIRE_MAX_TEXT + 64 * KIB)

/* With this much waiting for a client, or for its console, nothing more is read for it. */
#define HIGH_WATER (256 * KIB)

/* As libvirt's own daemon has them. */
#define KEEPALIVE_MS 5000
#define KEEPALIVE_TRIES 5

struct reader {
	uint32_t length; /* big-endian */
	char *packet; /* what follows the length, once that is known */
	size_t filled;
	unsigned int to_skip; /* descriptors come with a byte each, after their packet */
	uint64_t ping_time;
	unsigned int nr_pings; /* that have not been answered */
};

static struct client *clients;

static void send_keepalive(struct client *client, int procedure)
{
	wire_header header = { .program_number = KEEPALIVE_PROGRAM,
			       .program_version = PROGRAM_VERSION,
			       .procedure = procedure,
			       .kind = WIRE_NOTICE };

	client_send(client, &header, NULL, 0);
}

/* False if it is garbled. */
static bool take_packet(struct client *client, struct reader *reader, size_t len)
{
	wire_header header;
	XDR xdr;

	xdrmem_create(&xdr, reader->packet, len, XDR_DECODE);
	if (!xdr_wire_header(&xdr, &header) || (unsigned int)header.status > WIRE_CONTINUE)
		return false;
	switch (header.kind) {
	case WIRE_CALL:
		return header.status == WIRE_OK && call_begin(client, &header, &xdr);
	case WIRE_CALL_WITH_DESCRIPTORS:
		call_refuse_unknown(client, &header);
		return xdr_u_int(&xdr, &reader->to_skip) && reader->to_skip <= MAX_DESCRIPTORS;
	case WIRE_STREAM:
		stream_take_packet(client, &header, reader->packet + HEADER_SIZE,
				   len - HEADER_SIZE);
		return true;
	case WIRE_NOTICE:
		if (header.program_number != KEEPALIVE_PROGRAM)
			return false;
		if (header.procedure == KEEPALIVE_PING)
			send_keepalive(client, KEEPALIVE_PONG);
		return true;
	default:
		return false;
	}
}

/* Reads towards the end of the length or the packet. False if the connection is to be closed. */
static bool read_some(struct client *client, struct reader *reader)
{
	size_t size = reader->packet ? ntohl(reader->length) - LENGTH_SIZE : LENGTH_SIZE;
	char *buffer = reader->packet ? reader->packet : (char *)&reader->length;
	ssize_t len = recv(client->fd, buffer + reader->filled,
			   reader->to_skip ? 1 : size - reader->filled, MSG_DONTWAIT);
	bool good;

	if (len <= 0)
		return len < 0 && (errno == EAGAIN || errno == EINTR);
	reader->ping_time = now_ms() + KEEPALIVE_MS;
	reader->nr_pings = 0;
	if (reader->to_skip) {
		reader->to_skip--;
		return true;
	}
	reader->filled += len;
	if (reader->filled < size)
		return true;
	reader->filled = 0;
	if (!reader->packet) {
		size = ntohl(reader->length);
		if (size >= LENGTH_SIZE + HEADER_SIZE && size <= MAX_PACKET)
			reader->packet = malloc(size - LENGTH_SIZE);
		return reader->packet;
	}
	good = take_packet(client, reader, size);
	free(reader->packet);
	reader->packet = NULL;
	return good;
}

static bool has_room(const struct client *client)
{
	for (unsigned int i = 0; i < client->nr_streams; i++) {
		if (backlog_len(&client->streams[i].input) > HIGH_WATER)
			return false;
	}
	return client->nr_calls < MAX_CALLS && backlog_len(&client->output) <= HIGH_WATER;
}

/* Returns how long poll() may wait. */
static int keep_alive(struct client *client, struct reader *reader, bool listening)
{
	uint64_t now = now_ms();

	if (!client->keeps_alive)
		return -1;
	if (now >= reader->ping_time) {
		if (listening && reader->nr_pings++ == KEEPALIVE_TRIES)
			client->closed = true;
		reader->ping_time = now + KEEPALIVE_MS;
		send_keepalive(client, KEEPALIVE_PING);
	}
	return (int)(reader->ping_time - now);
}

static void wait_and_act(struct client *client, struct reader *reader)
{
	bool listening = has_room(client), relaying = backlog_len(&client->output) <= HIGH_WATER;
	int timeout = keep_alive(client, reader, listening);
	unsigned int nr_streams = client->nr_streams;
	struct pollfd fds[2 + MAX_STREAMS] = {
		{ .fd = client->wakeup, .events = POLLIN },
		{ .fd = client->fd,
		  .events =
			  (listening ? POLLIN : 0) | (backlog_len(&client->output) ? POLLOUT : 0) },
	};
	eventfd_t count;

	for (unsigned int i = 0; i < nr_streams; i++) {
		fds[2 + i].fd = relaying ? client->streams[i].fd : -1;
		fds[2 + i].events = POLLIN | (backlog_len(&client->streams[i].input) ? POLLOUT : 0);
	}
	monitor_unlock(client->monitor);
	poll(fds, 2 + nr_streams, timeout);
	monitor_lock(client->monitor);

	if (fds[0].revents)
		eventfd_read(client->wakeup, &count);
	/* Backwards, since the last stream takes the place of one that is closed. */
	for (unsigned int i = nr_streams; i--;)
		stream_pump(client, &client->streams[i], fds[2 + i].revents);
	if (!backlog_flush(&client->output, client->fd) ||
	    ((fds[1].revents & POLLIN) ? !read_some(client, reader) : fds[1].revents & ~POLLOUT))
		client->closed = true;
}

static void serve_client(struct service *service, int connection)
{
	struct client client = { .monitor = service->monitor, .fd = connection }, **link;
	struct reader reader = { 0 };

	client.wakeup = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	if (client.wakeup < 0)
		return;
	monitor_lock(client.monitor);
	client.next = clients;
	clients = &client;
	while (!client.closed)
		wait_and_act(&client, &reader);

	shutdown(connection, SHUT_RDWR);
	while (client.nr_streams)
		stream_close(&client, &client.streams[0]);
	while (client.nr_calls)
		pthread_cond_wait(&client.monitor->changed, &client.monitor->lock);
	for (link = &clients; *link != &client;)
		link = &(*link)->next;
	*link = client.next;
	monitor_unlock(client.monitor);
	events_forget(&client);
	free(client.output.data);
	free(reader.packet);
	close(client.wakeup);
}

static void tell_clients(struct observer *observer, const struct event *event)
{
	for (struct client *client = clients; client; client = client->next)
		events_send(client, event);
}

int virt_service_start(struct monitor *monitor, struct error *error)
{
	static struct observer observer = { .notify = tell_clients };
	static struct service service = {
		.name = LIBVIRT_SOCKET,
		.type = SOCK_STREAM,
		.max_connections = MAX_CLIENTS,
		.serve = serve_client,
	};

	monitor_observe(monitor, &observer);
	return service_start(&service, monitor, error);
}
