// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "cli/ask.h"

static int exchange(int fd, const struct sockaddr_un *address, struct message *message, int *file,
		    struct error *error)
{
	struct pollfd input = { .fd = fd, .events = POLLIN };
	int result;

	if (fd < 0 || connect(fd, (const struct sockaddr *)address, sizeof(*address)))
		return fail(error, "cannot reach a monitor at %s: %s", address->sun_path,
			    strerror(errno));
	result = message_send(fd, message, -1);
	if (result)
		return fail(error, "cannot send the command: %s", strerror(-result));
	do {
		poll(&input, 1, -1);
		result = message_receive(fd, message, file);
	} while (result == -EAGAIN);
	if (result)
		return fail(error, "the monitor gave no answer: %s", strerror(-result));
	return message_is(message, "ok") ? 0 : fail(error, "%s", message_text(message, "message"));
}

int ask_monitor(const struct sockaddr_un *address, struct message *message, int *file,
		struct error *error)
{
	int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
	int result = exchange(fd, address, message, file, error);

	if (fd >= 0)
		close(fd);
	return result;
}
