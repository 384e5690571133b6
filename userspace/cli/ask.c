// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "cli/ask.h"

#define PROGRESS_MS 1000

static int exchange(int fd, const struct sockaddr_un *address, struct message *message, int *file,
		    void (*meanwhile)(const struct sockaddr_un *address), struct error *error)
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
		if (!poll(&input, 1, PROGRESS_MS) && meanwhile)
			meanwhile(address);
		result = message_receive(fd, message, file);
	} while (result == -EAGAIN);
	if (result)
		return fail(error, "the monitor gave no answer: %s", strerror(-result));
	return message_is(message, "ok") ? 0 : fail(error, "%s", message_text(message, "message"));
}

int ask_monitor(const struct sockaddr_un *address, struct message *message, int *file,
		struct error *error)
{
	return ask_patiently(address, message, file, NULL, error);
}

int ask_patiently(const struct sockaddr_un *address, struct message *message, int *file,
		  void (*meanwhile)(const struct sockaddr_un *address), struct error *error)
{
	int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
	int result = exchange(fd, address, message, file, meanwhile, error);

	if (fd >= 0)
		close(fd);
	return result;
}
