// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "config/uuid.h"
#include "machine/cp/monitor.h"
#include "machine/internal.h"
#include "machine/protocol.h"

#define LOOK_UP_MS 2000
#define COMMAND_MS 60000
/* How soon a wait notices the guest's end. */
#define STEP_MS 100

static int await_answer(struct machine *machine, int fd, struct message *message, uint64_t limit_ms)
{
	struct pollfd input = { .fd = fd, .events = POLLIN };
	uint64_t deadline = now_ms() + limit_ms;
	struct error unused;
	int result;

	while ((result = message_receive(fd, message, NULL)) == -EAGAIN) {
		if (now_ms() >= deadline || machine_state(machine, &unused) != MACHINE_RUNNING)
			return -ETIMEDOUT;
		poll(&input, 1, STEP_MS);
	}
	return result;
}

/* Replaces @message with its answer. 0 or a negative errno. */
static int ask(struct machine *machine, struct message *message, uint64_t limit_ms)
{
	const struct sockaddr_un address = { AF_UNIX, PROTOCOL_STATE_FOLDER "/" OPERATOR_SOCKET };
	int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0), result;

	if (fd < 0)
		return -errno;
	result = connect(fd, (const struct sockaddr *)&address, sizeof(address)) ? -errno : 0;
	result = result ?: message_send(fd, message, -1);
	result = result ?: await_answer(machine, fd, message, limit_ms);
	close(fd);
	return result;
}

static int take_refusal(const struct message *answer, struct error *error)
{
	return message_is(answer, "ok") ? 0 : fail(error, "%s", message_text(answer, "message"));
}

int monitor_look_up(struct machine *machine, char name[SPOOL_OWNER_SIZE], struct error *error)
{
	struct message message;

	message_init(&message, "look-up");
	message_add(&message, "name", "%s", name);
	if (ask(machine, &message, LOOK_UP_MS))
		return 0;
	if (take_refusal(&message, error))
		return -1;
	snprintf(name, SPOOL_OWNER_SIZE, "%s", message_text(&message, "text"));
	return 0;
}

int monitor_forward(struct machine *machine, const char *line, FILE *out, struct error *error)
{
	char uuid[UUID_TEXT_SIZE];
	struct message message;
	int result;

	message_init(&message, "guest-command");
	message_add(&message, "uuid", "%s", format_uuid(machine->config->uuid, uuid));
	message_add(&message, "line", "%s", line);
	result = ask(machine, &message, COMMAND_MS);
	if (result)
		return fail(error, "the monitor does not answer: %s", strerror(-result));
	fputs(message_text(&message, "text"), out);
	return take_refusal(&message, error);
}
