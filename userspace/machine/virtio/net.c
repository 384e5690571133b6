// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The network device: one pair of queues, and no offloads. */
#include <linux/virtio_net.h>
#include <stdlib.h>
#include <string.h>

#include "machine/virtio/net.h"

enum {
	RECEIVE,
	TRANSMIT,
	NR_QUEUES
};

/* Beyond this, frames are dropped as on a congested wire. */
#define MAX_BACKLOG 1024

struct frame {
	struct frame *next;
	size_t len;
	uint8_t bytes[];
};

/* False if the guest has no buffer. A frame that is too long for the buffer is dropped. */
static bool receive(struct net *net, const void *frame, size_t len)
{
	struct virtio_net_hdr_v1 header = { .num_buffers = 1 };
	struct chain chain;

	if (!virtq_peek(&net->virtio, RECEIVE, &chain))
		return false;
	if (sizeof(header) + len <= chain.out.len) {
		buffers_put(&chain.out, &header, sizeof(header));
		buffers_put(&chain.out, frame, len);
		virtq_finish(&net->virtio, RECEIVE, sizeof(header) + len);
		net->counters.packets_in++;
		net->counters.bytes_in += len;
	}
	return true;
}

static void keep(struct net *net, const void *bytes, size_t len)
{
	struct frame *frame = net->backlog_len < MAX_BACKLOG ? malloc(sizeof(*frame) + len) : NULL;

	if (!frame)
		return;
	frame->next = NULL;
	frame->len = len;
	memcpy(frame->bytes, bytes, len);
	*(net->backlog ? net->backlog_end : &net->backlog) = frame;
	net->backlog_end = &frame->next;
	net->backlog_len++;
}

void net_deliver(struct net *net, const void *bytes, size_t len)
{
	if (net->backlog || !receive(net, bytes, len))
		keep(net, bytes, len);
}

static void drop_oldest(struct net *net)
{
	struct frame *frame = net->backlog;

	net->backlog = frame->next;
	net->backlog_len--;
	free(frame);
}

static void net_work(struct virtio *virtio)
{
	struct net *net = (struct net *)virtio;
	struct chain chain;

	while (net->backlog && receive(net, net->backlog->bytes, net->backlog->len))
		drop_oldest(net);
	while (virtq_peek(virtio, TRANSMIT, &chain)) {
		size_t len;

		/* The network parses a copy, and its answer needs the ring. */
		buffers_skip(&chain.in, sizeof(struct virtio_net_hdr_v1));
		len = buffers_take(&chain.in, net->frame, sizeof(net->frame));
		virtq_finish(virtio, TRANSMIT, 0);
		if (len < ETH_HLEN || chain.in.len)
			continue;
		net->counters.packets_out++;
		net->counters.bytes_out += len;
		net->ops->send(net, net->frame, len);
	}
	net->prepared = !net->backlog;
	if (net->prepared)
		net->ops->prepare(net);
}

static void net_polled(struct virtio *virtio)
{
	struct net *net = (struct net *)virtio;

	if (net->prepared)
		net->ops->polled(net);
}

static void net_reset(struct virtio *virtio)
{
	struct net *net = (struct net *)virtio;

	while (net->backlog)
		drop_oldest(net);
}

static void net_destroy(struct virtio *virtio)
{
	struct net *net = (struct net *)virtio;

	if (net->ops)
		net->ops->close(net);
	net_reset(virtio);
}

/* What lies beyond the wire is the host's, and so are the user network's connections. */
static void net_transfer(struct virtio *virtio, struct archive *archive)
{
	struct net *net = (struct net *)virtio;
	unsigned int count = archive_number(archive, net->backlog_len, MAX_BACKLOG);

	for (struct frame *frame = net->backlog; frame; frame = frame->next) {
		archive_number(archive, frame->len, MAX_FRAME);
		archive_bytes(archive, frame->bytes, frame->len);
	}
	while (archive->loading && count--) {
		size_t len = archive_number(archive, 0, MAX_FRAME);
		const void *bytes = archive_span(archive, len);

		if (bytes)
			keep(net, bytes, len);
	}
	ARCHIVE(archive, net->counters.packets_in);
	ARCHIVE(archive, net->counters.bytes_in);
	ARCHIVE(archive, net->counters.packets_out);
	ARCHIVE(archive, net->counters.bytes_out);
}

static const struct virtio_type net_type = {
	.name = "virtio-net",
	.id = VIRTIO_ID_NET,
	.config_size = MAC_SIZE,
	.destroy = net_destroy,
	.reset = net_reset,
	.work = net_work,
	.polled = net_polled,
	.transfer = net_transfer,
};

struct device *virtio_net_create(const struct network_config *config, struct storage *storage,
				 struct error *error)
{
	struct net *net = virtio_create(sizeof(*net), &net_type, NR_QUEUES, storage, error);

	if (!net)
		return NULL;
	net->virtio.features |= FEATURE(VIRTIO_NET_F_MAC);
	memcpy(net->virtio.state.config, config->mac, MAC_SIZE);
	if (config->type == NETWORK_USER ? user_network_open(net, config, error) :
					   tap_network_open(net, config, error)) {
		virtio_destroy(&net->virtio);
		return NULL;
	}
	return &net->virtio.device;
}

bool virtio_net_count(struct device *device, struct net_counters *counters)
{
	struct net *net = virtio_of(device, &net_type);

	if (!net)
		return false;
	virtio_lock(&net->virtio);
	*counters = net->counters;
	virtio_unlock(&net->virtio);
	return true;
}
