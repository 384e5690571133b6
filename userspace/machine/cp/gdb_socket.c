// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The stub's socket and thread, and the framing of packets. */
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "machine/cp/command.h"
#include "machine/cp/gdb.h"
#include "machine/cp/gdb_session.h"

#define INTERRUPT '\x03'
#define SEND_LIMIT_S 5
#define TRAILER_SIZE 3 /* a number sign and the checksum */

struct gdb {
	struct machine *machine;
	struct sockaddr_un address;
	bool bound;
	int listener;
	int event_fd; /* from the machine */
	int stop_fd;
	pthread_t thread;
};

struct connection {
	struct gdb_session session;
	int socket;
	bool broken;
	size_t len; /* of the packet that is arriving, from its dollar sign */
	char packet[1 + GDB_PACKET_SIZE + TRAILER_SIZE + 1];
};

static uint8_t checksum(const char *data, size_t len)
{
	uint8_t sum = 0;

	while (len--)
		sum += *data++;
	return sum;
}

static void put(struct connection *connection, const char *data, size_t len)
{
	if (send(connection->socket, data, len, MSG_NOSIGNAL) != (ssize_t)len)
		connection->broken = true;
}

/* No reply holds a character that would need an escape. */
static void send_reply(struct connection *connection)
{
	const struct gdb_session *session = &connection->session;
	char frame[sizeof(connection->packet)];

	put(connection, frame,
	    snprintf(frame, sizeof(frame), "$%.*s#%02x", (int)session->reply_len, session->reply,
		     checksum(session->reply, session->reply_len)));
}

static void take_packet(struct connection *connection)
{
	struct gdb_session *session = &connection->session;
	size_t len = connection->len - 1 - TRAILER_SIZE;
	char *text = connection->packet + 1;
	bool sound;
	uint8_t sum;

	connection->packet[connection->len] = '\0';
	connection->len = 0;
	sound = scan_bytes(text + len + 1, &sum, 1) && sum == checksum(text, len);
	if (!session->unacknowledged)
		put(connection, sound ? "+" : "-", 1);
	if (!sound || session->running)
		return;
	text[len] = '\0';
	gdb_serve_packet(session, text);
	if (!session->running)
		send_reply(connection);
}

static void take_byte(struct connection *connection, char byte)
{
	struct gdb_session *session = &connection->session;

	if (connection->len == sizeof(connection->packet) - 1) {
		connection->broken = true;
	} else if (connection->len || byte == '$') {
		connection->packet[connection->len++] = byte;
		if (connection->len > TRAILER_SIZE &&
		    connection->packet[connection->len - TRAILER_SIZE] == '#')
			take_packet(connection);
	} else if (byte == INTERRUPT && session->running) {
		gdb_halt(session, GDB_SIGINT);
		send_reply(connection);
	} else if (byte == '-' && !session->running && !session->unacknowledged) {
		send_reply(connection);
	}
}

static bool is_open(const struct connection *connection)
{
	return !connection->broken && !connection->session.detached;
}

static void take_input(struct connection *connection)
{
	char data[4096];
	ssize_t len = recv(connection->socket, data, sizeof(data), MSG_DONTWAIT);

	connection->broken |= !len || (len < 0 && errno != EAGAIN);
	for (ssize_t i = 0; i < len && is_open(connection); i++)
		take_byte(connection, data[i]);
}

static void converse(struct gdb *gdb, int socket)
{
	struct connection connection = {
		.session = { .machine = gdb->machine, .cpu = gdb->machine->cpus },
		.socket = socket,
	};
	struct timeval limit = { .tv_sec = SEND_LIMIT_S };
	struct gdb_session *session = &connection.session;

	setsockopt(socket, SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof(limit));
	gdb_halt(session, GDB_SIGTRAP);
	while (is_open(&connection)) {
		struct pollfd fds[] = {
			{ .fd = gdb->stop_fd, .events = POLLIN },
			{ .fd = gdb->event_fd, .events = POLLIN },
			{ .fd = socket, .events = POLLIN },
		};
		eventfd_t count;

		poll(fds, ARRAY_SIZE(fds), -1);
		if (fds[1].revents)
			eventfd_read(gdb->event_fd, &count);
		if (session->running && gdb_notice_stop(session))
			send_reply(&connection);
		if (fds[0].revents)
			break;
		if (fds[2].revents)
			take_input(&connection);
	}
	gdb_let_go(session);
}

static void *gdb_thread(void *argument)
{
	struct gdb *gdb = argument;
	struct pollfd fds[] = {
		{ .fd = gdb->stop_fd, .events = POLLIN },
		{ .fd = gdb->listener, .events = POLLIN },
	};

	while (poll(fds, ARRAY_SIZE(fds), -1) < 0 || !fds[0].revents) {
		int socket = accept4(gdb->listener, NULL, NULL, SOCK_CLOEXEC);

		if (socket < 0)
			continue;
		converse(gdb, socket);
		close(socket);
	}
	return NULL;
}

static int open_socket(struct gdb *gdb, const char *path, struct error *error)
{
	struct sockaddr_un *address = &gdb->address;

	address->sun_family = AF_UNIX;
	if (!*path || !memccpy(address->sun_path, path, '\0', sizeof(address->sun_path)))
		return fail(error, "a socket's path has 1 to %zu bytes",
			    sizeof(address->sun_path) - 1);
	gdb->bound = gdb->listener >= 0 && gdb->event_fd >= 0 && gdb->stop_fd >= 0 &&
		     !bind(gdb->listener, (struct sockaddr *)address, sizeof(*address));
	if (!gdb->bound || chmod(path, S_IRUSR | S_IWUSR) || listen(gdb->listener, 1))
		return fail(error, "%s: %s", path, strerror(errno == EADDRINUSE ? EEXIST : errno));
	return 0;
}

/* @context is the stub, or NULL for none. */
static int set_debugger(struct debugging *settings, const void *context, struct error *error)
{
	const struct gdb *gdb = context;

	settings->has_debugger = gdb;
	settings->debugger_fd = gdb ? gdb->event_fd : -1;
	return 0;
}

static void release(struct gdb *gdb)
{
	struct error unused;

	machine_edit_debugging(gdb->machine, set_debugger, NULL, &unused);
	if (gdb->bound)
		unlink(gdb->address.sun_path);
	close(gdb->listener);
	close(gdb->event_fd);
	close(gdb->stop_fd);
	free(gdb);
}

struct gdb *gdb_start(struct machine *machine, const char *path, struct error *error)
{
	struct gdb *gdb = malloc(sizeof(*gdb));

	if (!gdb) {
		error_format(error, "out of memory");
		return NULL;
	}
	*gdb = (struct gdb){
		.machine = machine,
		.listener = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0),
		.event_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK),
		.stop_fd = eventfd(0, EFD_CLOEXEC),
	};
	if (open_socket(gdb, path, error) ||
	    machine_edit_debugging(machine, set_debugger, gdb, error) ||
	    start_thread(&gdb->thread, "gdb", gdb_thread, gdb, error)) {
		release(gdb);
		return NULL;
	}
	return gdb;
}

void gdb_stop(struct gdb *gdb)
{
	eventfd_write(gdb->stop_fd, 1);
	pthread_join(gdb->thread, NULL);
	release(gdb);
}
