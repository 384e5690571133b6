// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "monitor/socket.h"

/* How long to leave connections waiting when there is no descriptor for them. */
#define BACK_OFF_MS 100

struct connection {
	struct service *service;
	int fd;
};

int socket_address(const char *folder, const char *name, struct sockaddr_un *address,
		   struct error *error)
{
	*address = (struct sockaddr_un){ .sun_family = AF_UNIX };
	if ((size_t)snprintf(address->sun_path, sizeof(address->sun_path), "%s/%s", folder, name) <
	    sizeof(address->sun_path))
		return 0;
	return fail(error, "%s/%s is longer than the %zu bytes that a socket's path can have",
		    folder, name, sizeof(address->sun_path) - 1);
}

static void *serve(void *argument)
{
	struct connection *connection = argument;
	struct service *service = connection->service;

	service->serve(service, connection->fd);
	monitor_lock(service->monitor);
	service->nr_connections--;
	monitor_unlock(service->monitor);
	close(connection->fd);
	free(connection);
	return NULL;
}

static bool admit(struct service *service, int fd)
{
	struct connection *connection;
	struct error unused;

	if (service->nr_connections == service->max_connections)
		return false;
	connection = malloc(sizeof(*connection));
	if (!connection)
		return false;
	*connection = (struct connection){ service, fd };
	if (start_detached("client", serve, connection, &unused)) {
		free(connection);
		return false;
	}
	service->nr_connections++;
	return true;
}

static void *accept_connections(void *argument)
{
	struct service *service = argument;

	for (;;) {
		int fd = accept4(service->listener, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);

		if (fd < 0) {
			poll(NULL, 0, BACK_OFF_MS);
			continue;
		}
		monitor_lock(service->monitor);
		if (!admit(service, fd))
			close(fd);
		monitor_unlock(service->monitor);
	}
	return NULL;
}

int service_start(struct service *service, struct monitor *monitor, struct error *error)
{
	gid_t group = monitor->options.group;
	struct sockaddr_un address;
	const char *path = address.sun_path;

	if (socket_address(monitor->folder, service->name, &address, error))
		return -1;
	service->monitor = monitor;
	service->listener = socket(AF_UNIX, service->type | SOCK_CLOEXEC, 0);
	unlink(path);
	/* Nobody can connect before listen(), by when the permissions are right. */
	if (service->listener < 0 ||
	    bind(service->listener, (struct sockaddr *)&address, sizeof(address)) ||
	    chown(path, -1, group) || chmod(path, group == (gid_t)-1 ? 0600 : 0660) ||
	    listen(service->listener, SOMAXCONN))
		return fail(error, "cannot listen on %s: %s", path, strerror(errno));
	return start_detached("accept", accept_connections, service, error);
}
