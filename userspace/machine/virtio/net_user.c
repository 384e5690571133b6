// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The user network: libslirp's IPv4 router, which turns the guest's traffic into sockets. */
#include <errno.h>
#include <slirp/libslirp.h>
#include <string.h>

#include "config/clock.h"
#include "machine/virtio/net.h"

#define NETWORK 0x0a000200 /* 10.0.2.0 */
#define NETMASK 0xffffff00
#define ROUTER 2
#define NAME_SERVER 3
#define GUEST 15

static const struct {
	int slirp;
	short host;
} events[] = {
	{ SLIRP_POLL_IN, POLLIN },   { SLIRP_POLL_OUT, POLLOUT }, { SLIRP_POLL_PRI, POLLPRI },
	{ SLIRP_POLL_ERR, POLLERR }, { SLIRP_POLL_HUP, POLLHUP },
};

static ssize_t deliver(const void *frame, size_t len, void *net)
{
	net_deliver(net, frame, len);
	return (ssize_t)len;
}

static int64_t read_clock(void *net)
{
	return (int64_t)now_ns();
}

static void ignore_error(const char *text, void *net)
{
}

/* Each wait is prepared anew, by the one thread that calls libslirp. */
static void ignore_fd(int fd, void *net)
{
}

static void ignore_news(void *net)
{
}

static int add_poll(int fd, int wanted, void *net)
{
	short host = 0;

	for (size_t i = 0; i < ARRAY_SIZE(events); i++)
		host |= wanted & events[i].slirp ? events[i].host : 0;
	return virtio_poll(net, fd, host);
}

static int get_events(int index, void *net)
{
	int found = 0;

	for (size_t i = 0; i < ARRAY_SIZE(events); i++) {
		if (((struct virtio *)net)->polls[index].revents & events[i].host)
			found |= events[i].slirp;
	}
	return found;
}

static void user_prepare(struct net *net)
{
	/* No limit is -1 to poll(), and all ones to libslirp. */
	uint32_t timeout = net->virtio.timeout_ms;

	slirp_pollfds_fill(net->network, &timeout, add_poll, net);
	net->virtio.timeout_ms = (int)timeout;
}

static void user_polled(struct net *net)
{
	slirp_pollfds_poll(net->network, 0, get_events, net);
}

static void user_send(struct net *net, const uint8_t *frame, size_t len)
{
	slirp_input(net->network, frame, (int)len);
}

static void user_close(struct net *net)
{
	slirp_cleanup(net->network);
}

static const struct network_ops user_ops = { user_close, user_send, user_prepare, user_polled };

static struct in_addr address_of(uint32_t host)
{
	return (struct in_addr){ htonl(NETWORK | host) };
}

int user_network_open(struct net *net, const struct network_config *config, struct error *error)
{
	/* Only IPv6 needs timers. */
	static const SlirpCb callbacks = { .send_packet = deliver,
					   .guest_error = ignore_error,
					   .clock_get_ns = read_clock,
					   .register_poll_fd = ignore_fd,
					   .unregister_poll_fd = ignore_fd,
					   .notify = ignore_news };
	SlirpConfig settings = { .version = 1,
				 .restricted = config->restricted,
				 .in_enabled = true,
				 .vnetwork = address_of(0),
				 .vnetmask = { htonl(NETMASK) },
				 .vhost = address_of(ROUTER),
				 .vnameserver = address_of(NAME_SERVER),
				 .vdhcp_start = address_of(GUEST) };

	net->network = slirp_new(&settings, &callbacks, net);
	if (!net->network)
		return fail(error, "libslirp cannot make a network");
	net->ops = &user_ops;
	for (unsigned int i = 0; i < config->nr_forwards; i++) {
		const struct forward *forward = &config->forwards[i];

		if (slirp_add_hostfwd(net->network, forward->udp, forward->host_address,
				      forward->host_port, address_of(GUEST), forward->guest_port))
			return fail(error, "cannot forward %s port %s:%u: %s",
				    forward->udp ? "UDP" : "TCP", inet_ntoa(forward->host_address),
				    forward->host_port, strerror(errno));
	}
	return 0;
}
