// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <poll.h>
#include <sys/un.h>
#include <unistd.h>

#include "client.h"
#include "confine.h"
#include "fuzz.h"

int connect_to(const char *path, int type)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	int fd = socket(AF_UNIX, type | SOCK_NONBLOCK, 0);

	CHECK(confine_allows(path) && strlen(path) < sizeof(address.sun_path));
	strcpy(address.sun_path, path);
	CHECK(!connect(fd, (struct sockaddr *)&address, sizeof(address)));
	return fd;
}

bool drain(int socket)
{
	static char data[1 << 16];
	ssize_t len;

	while ((len = read(socket, data, sizeof(data))) > 0)
		;
	return len < 0 && errno == EAGAIN;
}

void hang_up(int socket)
{
	shutdown(socket, SHUT_WR);
	while (drain(socket))
		poll(&(struct pollfd){ socket, POLLIN, 0 }, 1, -1);
	close(socket);
}
