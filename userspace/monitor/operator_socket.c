// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The requests of the operator's socket. */
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#include "monitor/command.h"
#include "monitor/scheduler.h"
#include "monitor/socket.h"

#define MAX_OPERATORS 64
#define MAX_LONG_OUTPUT (256 * MIB)

static int run_for_guest(struct monitor *monitor, const struct message *request, FILE *out,
			 struct error *error)
{
	uint8_t uuid[UUID_SIZE];
	struct guest *guest;
	int result;

	if (parse_uuid(message_text(request, "uuid"), uuid, error))
		return -1;
	guest = monitor_find_uuid(monitor, uuid);
	if (!guest || !guest->live)
		return fail(error, "the monitor does not know this guest");
	result = run_operator_line(monitor, &(struct requester){ .guest = guest },
				   guest_hold(guest), message_text(request, "line"), out, error);
	guest_release(guest);
	return result;
}

static int run_request(struct monitor *monitor, const struct message *request, FILE *out,
		       struct error *error)
{
	const struct requester host = { .folder = message_next(request, "folder", NULL),
					.max_output = MAX_LONG_OUTPUT };
	const struct guest *guest;

	if (message_is(request, "command"))
		return run_operator_line(monitor, &host, NULL, message_text(request, "line"), out,
					 error);
	if (message_is(request, "guest-command"))
		return run_for_guest(monitor, request, out, error);
	if (!message_is(request, "look-up"))
		return fail(error, "unknown request");
	guest = look_up_guest(monitor, message_text(request, "name"), error);
	if (guest)
		fputs(guest->name, out);
	return guest ? 0 : -1;
}

/* Replaces the request with its answer, and says whether @out is to go with it. */
static bool answer_with(struct monitor *monitor, struct message *message, FILE *out)
{
	bool takes_file = message_number(message, "file");
	char text[MESSAGE_SIZE - 64];
	struct error error;
	int result;
	long len;

	monitor_lock(monitor);
	result = out ? run_request(monitor, message, out, &error) : fail(&error, "out of memory");
	monitor_unlock(monitor);
	if (!result && fflush(out))
		result = fail(&error, "out of memory");
	len = result ? 0 : ftell(out);
	if (len >= (long)sizeof(text) && !takes_file)
		result = fail(&error, "the output is longer than %zu bytes", sizeof(text));
	message_init(message, result ? "error" : "ok");
	if (result) {
		message_add(message, "message", "%s", error.text);
		return false;
	}
	if (len >= (long)sizeof(text))
		return true;
	message_add(message, "text", "%.*s",
		    (int)pread(fileno(out), text, len, 0) > 0 ? (int)len : 0, text);
	return false;
}

static int answer(struct monitor *monitor, int connection, struct message *message)
{
	FILE *out;
	int fd, result;

	if (message_is(message, "load")) {
		int after = (int)message_number(message, "after");

		message_init(message, "ok");
		monitor_lock(monitor);
		scheduler_describe_load(monitor, after, message);
		monitor_unlock(monitor);
		return message_send(connection, message, -1);
	}
	fd = memfd_create("output", MFD_CLOEXEC);
	out = fd < 0 ? NULL : fdopen(fd, "w");
	result = message_send(connection, message, answer_with(monitor, message, out) ? fd : -1);
	if (out)
		fclose(out);
	else if (fd >= 0)
		close(fd);
	return result;
}

static void serve_operator(struct service *service, int connection)
{
	struct pollfd input = { .fd = connection, .events = POLLIN };
	struct message message;
	int result;

	do {
		poll(&input, 1, -1);
		result = message_receive(connection, &message, NULL);
		if (!result && answer(service->monitor, connection, &message))
			return;
	} while (!result || result == -EAGAIN);
}

int operator_service_start(struct monitor *monitor, struct error *error)
{
	static struct service service = {
		.name = OPERATOR_SOCKET,
		.type = SOCK_SEQPACKET,
		.max_connections = MAX_OPERATORS,
		.serve = serve_operator,
	};

	return service_start(&service, monitor, error);
}
