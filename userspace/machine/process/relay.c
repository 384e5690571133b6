// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * A slow reader slows the guest down, and so loses nothing. With no reader, or one that has taken
 * nothing for a while, the guest runs on and the oldest output goes.
 */
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/param.h>
#include <sys/socket.h>
#include <unistd.h>

#include "config/clock.h"
#include "machine/process/relay.h"

#define CHUNK 4096
#define STALL_MS 5000
#define DRAIN_MS 1000
#define DRAIN_POLL_MS 5

int relay_open(struct relay *relay, struct error *error)
{
	relay->socket = relay->pipe[0] = relay->pipe[1] = -1;
	if (pipe2(relay->pipe, O_CLOEXEC | O_NONBLOCK))
		return fail(error, "cannot make a pipe for the console: %s", strerror(errno));
	return 0;
}

void relay_close(struct relay *relay)
{
	relay_attach(relay, -1);
	close(relay->pipe[0]);
	close(relay->pipe[1]);
}

void relay_attach(struct relay *relay, int socket)
{
	if (relay->socket >= 0)
		close(relay->socket);
	relay->socket = socket;
	relay->input_ended = false;
	relay->progress_ms = now_ms();
}

bool relay_in_use(const struct relay *relay)
{
	struct pollfd state = { .fd = relay->socket };

	return relay->socket >= 0 && poll(&state, 1, 0) <= 0;
}

static void consume(struct relay *relay, size_t len)
{
	relay->len -= len;
	memmove(relay->backlog, relay->backlog + len, relay->len);
}

static void append(struct relay *relay, const char *data, size_t len)
{
	if (!relay->len)
		relay->progress_ms = now_ms();
	if (relay->len + len > sizeof(relay->backlog))
		consume(relay, relay->len + len - sizeof(relay->backlog));
	memcpy(relay->backlog + relay->len, data, len);
	relay->len += len;
}

void relay_note(struct relay *relay, const char *text)
{
	static const char lead[] = "\r\nzassist: ";

	append(relay, lead, strlen(lead));
	append(relay, text, strnlen(text, CHUNK));
	append(relay, "\r\n", 2);
}

int relay_prepare(const struct relay *relay, struct machine *machine, struct pollfd fds[RELAY_FDS])
{
	uint64_t waited = now_ms() - relay->progress_ms;
	bool waits = relay->socket >= 0 && relay->len + CHUNK > sizeof(relay->backlog) &&
		     waited < STALL_MS;

	fds[0] = (struct pollfd){ .fd = waits ? -1 : relay->pipe[0], .events = POLLIN };
	fds[1] = (struct pollfd){ .fd = relay->socket, .events = relay->len ? POLLOUT : 0 };
	if (!relay->input_ended && machine_input_room(machine))
		fds[1].events |= POLLIN;
	return waits ? (int)(STALL_MS - waited) : -1;
}

static void take_input(struct relay *relay, struct machine *machine)
{
	char data[CHUNK];
	ssize_t len = recv(relay->socket, data, MIN(sizeof(data), machine_input_room(machine)),
			   MSG_DONTWAIT);

	if (len > 0)
		machine_input(machine, data, len);
	else if (!len || errno != EAGAIN)
		relay->input_ended = true;
}

static void give_output(struct relay *relay)
{
	ssize_t len = send(relay->socket, relay->backlog, relay->len, MSG_DONTWAIT | MSG_NOSIGNAL);

	if (len > 0) {
		consume(relay, len);
		relay->progress_ms = now_ms();
	} else if (errno != EAGAIN) {
		relay_attach(relay, -1);
	}
}

void relay_act(struct relay *relay, struct machine *machine, const struct pollfd fds[RELAY_FDS])
{
	char data[CHUNK];
	ssize_t len = fds[0].revents ? read(relay->pipe[0], data, sizeof(data)) : 0;

	if (len > 0)
		append(relay, data, len);
	if (fds[1].revents & POLLIN)
		take_input(relay, machine);
	else if (fds[1].revents & (POLLHUP | POLLERR))
		relay_attach(relay, -1);
	if (fds[1].revents & POLLOUT && relay->socket >= 0 && !(fds[1].revents & POLLHUP))
		give_output(relay);
}

void relay_drain(struct relay *relay, struct machine *machine)
{
	uint64_t start = now_ms();

	relay->input_ended = true;
	while (relay->socket >= 0 && now_ms() - start < DRAIN_MS) {
		bool more = machine_output_pending(machine) || relay->len;
		struct pollfd fds[RELAY_FDS];

		relay_prepare(relay, machine, fds);
		if (!poll(fds, RELAY_FDS, more ? DRAIN_POLL_MS : 0) && !more)
			return;
		relay_act(relay, machine, fds);
	}
}
