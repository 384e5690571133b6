/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The network device and what it is plugged into. Calls come under the device's lock. */
#ifndef MACHINE_VIRTIO_NET_H
#define MACHINE_VIRTIO_NET_H

#include "machine/virtio/devices.h"
#include "machine/virtio/virtio.h"

#define MAX_FRAME 65535

struct frame;

struct net {
	struct virtio virtio;
	const struct network_ops *ops; /* NULL until the network is open */
	void *network;
	bool prepared; /* for the last wait */

	/* Frames for which the guest has had no buffer, oldest first. */
	struct frame *backlog, **backlog_end;
	unsigned int backlog_len;

	struct net_counters counters;
	uint8_t frame[MAX_FRAME];
};

struct network_ops {
	void (*close)(struct net *net);
	void (*send)(struct net *net, const uint8_t *frame, size_t len);
	/* As those of struct virtio_type. Neither is called while there is a backlog. */
	void (*prepare)(struct net *net);
	void (*polled)(struct net *net);
};

/* Each sets @ops and @network, and may do so even if it fails. */
int user_network_open(struct net *net, const struct network_config *config, struct error *error);
int tap_network_open(struct net *net, const struct network_config *config, struct error *error);

/* Passes a frame to the guest, now or later. */
void net_deliver(struct net *net, const void *bytes, size_t len);

#endif
