// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <errno.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "config/clock.h"
#include "config/values.h"
#include "machine/thread.h"
#include "machine/units/port.h"

#define MAX_CLIENTS 512
#define CONGESTED (64 * KIB)
#define MAX_UNSENT MIB
#define ACCEPT_PAUSE_MS 500 /* when there is no descriptor for a client */

/* A client that has vanished holds its device for about a minute. */
#define KEEPALIVE_IDLE_S 30
#define KEEPALIVE_INTERVAL_S 10
#define KEEPALIVE_COUNT 3

struct port {
	const struct port_ops *ops;
	void *owner;
	int fd;
	int wake_fd;
	char *path; /* of a Unix socket */
	pthread_t thread;
	pthread_mutex_t lock;
	bool held;
	bool closing;
	uint64_t accept_time;
	unsigned int nr_clients;
	struct client *clients[MAX_CLIENTS];
};

static int listen_at(struct port *port, const struct sockaddr *address, socklen_t len)
{
	int on = 1;

	port->fd = socket(address->sa_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	if (port->fd < 0)
		return -1;
	setsockopt(port->fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
	return bind(port->fd, address, len) || listen(port->fd, SOMAXCONN) ? -1 : 0;
}

/* A guest that was killed leaves its socket behind. */
static void remove_if_stale(const struct sockaddr_un *address)
{
	int probe = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	struct stat status;

	/* One that listens answers EPROTOTYPE, and so never sees a client. */
	if (!lstat(address->sun_path, &status) && S_ISSOCK(status.st_mode) &&
	    connect(probe, (const struct sockaddr *)address, sizeof(*address)) &&
	    errno == ECONNREFUSED)
		unlink(address->sun_path);
	close(probe);
}

static const char *listen_on_path(struct port *port, const char *path)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };

	if (strlen(path) >= sizeof(address.sun_path))
		return strerror(ENAMETOOLONG);
	strcpy(address.sun_path, path);
	remove_if_stale(&address);
	if (listen_at(port, (struct sockaddr *)&address, sizeof(address)))
		return strerror(errno);
	port->path = strdup(path);
	return NULL;
}

static const char *listen_on_host(struct port *port, const char *text)
{
	const struct addrinfo hints = { .ai_family = AF_INET, .ai_socktype = SOCK_STREAM };
	const char *colon = strrchr(text, ':'), *service = colon ? colon + 1 : text;
	const char *end = service, *cause = NULL;
	char host[NI_MAXHOST] = "127.0.0.1";
	struct addrinfo *found;
	uint64_t number;
	int result;

	if (!scan_number(&end, 10, &number) || *end || !number || number > UINT16_MAX)
		return "a port is a number from 1 to 65535";
	if (colon && colon > text)
		snprintf(host, sizeof(host), "%.*s", (int)(colon - text), text);
	result = getaddrinfo(host, service, &hints, &found);
	if (result)
		return gai_strerror(result);
	if (listen_at(port, found->ai_addr, found->ai_addrlen))
		cause = strerror(errno);
	freeaddrinfo(found);
	return cause;
}

static void set_option(int fd, int level, int name, int value)
{
	setsockopt(fd, level, name, &value, sizeof(value));
}

static void free_client(struct client *client)
{
	close(client->fd);
	free(client->unsent);
	free(client);
}

static void accept_client(struct port *port)
{
	struct sockaddr_in peer = { 0 };
	socklen_t len = sizeof(peer);
	int fd = accept4(port->fd, (struct sockaddr *)&peer, &len, SOCK_CLOEXEC | SOCK_NONBLOCK);
	struct client *client;

	if (fd < 0) {
		if (errno != EAGAIN)
			port->accept_time = now_ms() + ACCEPT_PAUSE_MS;
		return;
	}
	client = port->nr_clients < MAX_CLIENTS ? malloc(sizeof(*client)) : NULL;
	if (!client) {
		close(fd);
		return;
	}
	*client = (struct client){ .port = port, .fd = fd, .address = peer.sin_addr };
	if (port->path)
		client->address.s_addr = htonl(INADDR_LOOPBACK);
	set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
	set_option(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
	set_option(fd, IPPROTO_TCP, TCP_KEEPIDLE, KEEPALIVE_IDLE_S);
	set_option(fd, IPPROTO_TCP, TCP_KEEPINTVL, KEEPALIVE_INTERVAL_S);
	set_option(fd, IPPROTO_TCP, TCP_KEEPCNT, KEEPALIVE_COUNT);
	if (port->ops->opened(port->owner, client))
		port->clients[port->nr_clients++] = client;
	else
		free_client(client);
}

static size_t send_some(struct client *client, const void *data, size_t len)
{
	ssize_t sent = send(client->fd, data, len, MSG_NOSIGNAL);

	if (sent < 0 && errno != EAGAIN && errno != EINTR)
		port_dismiss(client);
	return MAX(sent, 0);
}

static void send_unsent(struct port *port, struct client *client)
{
	size_t sent = send_some(client, client->unsent, client->nr_unsent);

	client->nr_unsent -= sent;
	memmove(client->unsent, client->unsent + sent, client->nr_unsent);
	if (!client->nr_unsent && port->ops->drained)
		port->ops->drained(port->owner, client);
}

/* Returns false if the client has gone. */
static bool serve_client(struct port *port, struct client *client, short events)
{
	bool whole = false;

	if (events & POLLOUT)
		send_unsent(port, client);
	if (events & ~POLLOUT && !client->dismissed) {
		char data[16 * KIB];
		ssize_t len = recv(client->fd, data, sizeof(data), 0);

		if (len > 0 && port->ops->received)
			port->ops->received(port->owner, client, data, len);
		whole = !len;
		client->dismissed |= whole || (len < 0 && errno != EAGAIN && errno != EINTR);
	}
	if (client->alarm && client->alarm <= now_ms() && !client->dismissed) {
		client->alarm = 0;
		port->ops->alarm(port->owner, client);
	}
	if (!client->dismissed)
		return true;
	port->ops->closed(port->owner, client, whole);
	free_client(client);
	return false;
}

static void serve_once(struct port *port)
{
	struct pollfd fds[MAX_CLIENTS + 2], *others = fds + port->nr_clients;
	uint64_t now = now_ms(), due = port->accept_time > now ? port->accept_time : UINT64_MAX;
	unsigned int count = port->nr_clients, kept = 0;
	eventfd_t wakes;

	others[0] = (struct pollfd){ port->wake_fd, POLLIN, 0 };
	others[1] = (struct pollfd){ due == UINT64_MAX && !port->held ? port->fd : -1, POLLIN, 0 };
	for (unsigned int i = 0; i < count; i++) {
		const struct client *client = port->clients[i];

		fds[i] = (struct pollfd){ client->fd, POLLIN | (client->nr_unsent ? POLLOUT : 0),
					  0 };
		if (client->alarm)
			due = MIN(due, MAX(client->alarm, now));
	}
	port_unlock(port);
	poll(fds, count + 2, due == UINT64_MAX ? -1 : (int)(due - now));
	port_lock(port);

	if (others[0].revents)
		eventfd_read(port->wake_fd, &wakes);
	for (unsigned int i = 0; i < count; i++) {
		if (serve_client(port, port->clients[i], fds[i].revents))
			port->clients[kept++] = port->clients[i];
	}
	port->nr_clients = kept;
	if (others[1].revents)
		accept_client(port);
}

static void *serve(void *argument)
{
	struct port *port = argument;

	port_lock(port);
	while (!port->closing)
		serve_once(port);
	for (unsigned int i = 0; i < port->nr_clients; i++) {
		port->ops->closed(port->owner, port->clients[i], false);
		free_client(port->clients[i]);
	}
	port_unlock(port);
	return NULL;
}

static void free_port(struct port *port)
{
	if (port->path)
		unlink(port->path);
	if (port->fd >= 0)
		close(port->fd);
	if (port->wake_fd >= 0)
		close(port->wake_fd);
	pthread_mutex_destroy(&port->lock);
	free(port->path);
	free(port);
}

struct port *port_open(const char *address, const struct port_ops *ops, void *owner,
		       struct error *error)
{
	struct port *port = calloc(1, sizeof(*port));
	const char *cause;

	if (!port) {
		error_format(error, "out of memory");
		return NULL;
	}
	port->ops = ops;
	port->owner = owner;
	port->held = ops->held;
	port->fd = -1;
	pthread_mutex_init(&port->lock, NULL);
	port->wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	if (port->wake_fd < 0)
		cause = strerror(errno);
	else if (strchr(address, '/'))
		cause = listen_on_path(port, address);
	else
		cause = listen_on_host(port, address);
	if (cause)
		error_format(error, "cannot listen on %s: %s", address, cause);
	else if (!start_thread(&port->thread, "port", serve, port, error))
		return port;
	free_port(port);
	return NULL;
}

void port_admit(struct port *port)
{
	port_lock(port);
	if (port && port->held) {
		port->held = false;
		eventfd_write(port->wake_fd, 1);
	}
	port_unlock(port);
}

void port_close(struct port *port)
{
	if (!port)
		return;
	port_lock(port);
	port->closing = true;
	eventfd_write(port->wake_fd, 1);
	port_unlock(port);
	pthread_join(port->thread, NULL);
	free_port(port);
}

void port_lock(struct port *port)
{
	if (port)
		pthread_mutex_lock(&port->lock);
}

void port_unlock(struct port *port)
{
	if (port)
		pthread_mutex_unlock(&port->lock);
}

void port_send(struct client *client, const void *data, size_t len)
{
	size_t sent = client->nr_unsent || client->dismissed ? 0 : send_some(client, data, len);
	size_t total = client->nr_unsent + len - sent;
	uint8_t *unsent;

	if (sent == len || client->dismissed)
		return;
	unsent = total <= MAX_UNSENT ? realloc(client->unsent, total) : NULL;
	if (!unsent) {
		port_dismiss(client);
		return;
	}
	memcpy(unsent + client->nr_unsent, (const char *)data + sent, len - sent);
	client->unsent = unsent;
	client->nr_unsent = total;
	eventfd_write(client->port->wake_fd, 1);
}

bool port_congested(const struct client *client)
{
	return client->nr_unsent > CONGESTED;
}

void port_dismiss(struct client *client)
{
	client->dismissed = true;
	eventfd_write(client->port->wake_fd, 1);
}
