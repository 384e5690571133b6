// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* A tap interface, which the host's administrator has made and connected. */
#include <errno.h>
#include <fcntl.h>
#include <net/if.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <linux/if_tun.h>

#include "machine/virtio/net.h"

#define TUN_DEVICE "/dev/net/tun"

struct tap {
	int fd; /* -1 once the interface has gone */
};

static void tap_close(struct net *net)
{
	struct tap *tap = net->network;

	if (tap->fd >= 0)
		close(tap->fd);
	free(tap);
}

static void tap_send(struct net *net, const uint8_t *frame, size_t len)
{
	struct tap *tap = net->network;

	/* A frame that the host does not take is lost, as on a wire. */
	while (write(tap->fd, frame, len) < 0 && errno == EINTR)
		continue;
}

static void tap_prepare(struct net *net)
{
	virtio_poll(&net->virtio, ((struct tap *)net->network)->fd, POLLIN);
}

static void tap_polled(struct net *net)
{
	struct tap *tap = net->network;

	for (int i = 0; i < VIRTIO_QUEUE_SIZE && tap->fd >= 0 && !net->backlog; i++) {
		ssize_t len = read(tap->fd, net->frame, sizeof(net->frame));

		if (len < 0 && errno == EBADFD) {
			close(tap->fd);
			tap->fd = -1;
		}
		if (len <= 0)
			break;
		net_deliver(net, net->frame, len);
	}
}

static const struct network_ops tap_ops = { tap_close, tap_send, tap_prepare, tap_polled };

int tap_network_open(struct net *net, const struct network_config *config, struct error *error)
{
	struct ifreq request = { .ifr_flags = IFF_TAP | IFF_NO_PI };
	const char *name = config->interface;
	struct tap *tap;

	/* With privileges the ioctl would make one, which leads nowhere. */
	if (!if_nametoindex(name))
		return fail(error, "there is no interface '%s'; `ip tuntap add` makes one", name);
	tap = malloc(sizeof(*tap));
	if (!tap)
		return fail(error, "out of memory");
	net->network = tap;
	net->ops = &tap_ops;
	tap->fd = open(TUN_DEVICE, O_RDWR | O_NONBLOCK | O_CLOEXEC);
	if (tap->fd < 0)
		return fail(error, TUN_DEVICE ": %s", strerror(errno));
	memcpy(request.ifr_name, name, strlen(name));
	if (!ioctl(tap->fd, TUNSETIFF, &request))
		return 0;
	if (errno == EINVAL)
		return fail(error, "'%s' is not a tap interface with one queue", name);
	return fail(error, "cannot use the interface '%s': %s", name, strerror(errno));
}
