// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The console device, as named ports that each carry a stream of bytes one way and lose none.
 *
 * A port is announced in three messages, of which its name is the last: once the guest sees that,
 * it may open the port. Linux drops input that comes before the open, and may miss input that the
 * end of the stream overtakes, so both are held back.
 */
#include <errno.h>
#include <limits.h>
#include <linux/virtio_console.h>
#include <string.h>
#include <unistd.h>

#include "machine/virtio/devices.h"
#include "machine/virtio/virtio.h"

#define CONTROL_TO_GUEST 2
#define CONTROL_FROM_GUEST 3

_Static_assert(2 * MAX_PORTS + 2 <= VIRTIO_MAX_QUEUES, "each port has two queues");

/* In the order in which they are sent. */
enum message {
	ADD,
	CONNECT,
	NAME,
	DISCONNECT,
	NR_MESSAGES
};

struct port {
	unsigned int unsent; /* a bit for each enum message */
	bool open; /* in the guest */
	bool ended; /* the input has */
	bool failed; /* the output has, and is dropped */
	unsigned int nr_buffers; /* for input, when the guest has none in use */
	size_t done; /* of the first output request */
};

struct ports {
	struct virtio virtio;
	struct ports_config config;
	struct port ports[MAX_PORTS];
};

static unsigned int queue_of(const struct ports *ports, unsigned int id)
{
	return (id ? 2 * id + 2 : 0) + !ports->config.ports[id].input;
}

static void take_message(struct ports *ports, const struct virtio_console_control *message)
{
	unsigned int id = message->id;

	if (message->event == VIRTIO_CONSOLE_DEVICE_READY) {
		for (id = 0; id < ports->config.nr_ports; id++)
			ports->ports[id].unsent = 1 << ADD;
	} else if (id >= ports->config.nr_ports) {
		return;
	} else if (message->event == VIRTIO_CONSOLE_PORT_READY) {
		ports->ports[id].unsent |= 1 << CONNECT | 1 << NAME;
		ports->ports[id].nr_buffers = virtq_waiting(&ports->virtio, queue_of(ports, id));
	} else if (message->event == VIRTIO_CONSOLE_PORT_OPEN) {
		ports->ports[id].open = message->value;
	}
}

static void send_messages(struct ports *ports, unsigned int id)
{
	static const uint16_t events[NR_MESSAGES] = { [ADD] = VIRTIO_CONSOLE_PORT_ADD,
						      [CONNECT] = VIRTIO_CONSOLE_PORT_OPEN,
						      [NAME] = VIRTIO_CONSOLE_PORT_NAME,
						      [DISCONNECT] = VIRTIO_CONSOLE_PORT_OPEN };
	const char *name = ports->config.ports[id].name;
	unsigned int *unsent = &ports->ports[id].unsent;
	struct chain chain;

	while (*unsent && virtq_peek(&ports->virtio, CONTROL_TO_GUEST, &chain)) {
		enum message kind = __builtin_ctz(*unsent);
		struct virtio_console_control message = { id, events[kind], kind != DISCONNECT };
		size_t len = buffers_put(&chain.out, &message, sizeof(message));

		if (kind == NAME)
			len += buffers_put(&chain.out, name, strlen(name));
		virtq_finish(&ports->virtio, CONTROL_TO_GUEST, len);
		*unsent &= *unsent - 1;
	}
}

/* The descriptors are shared with other processes, so they cannot be made non-blocking. */
static bool ready(struct ports *ports, int fd, short events)
{
	struct pollfd request = { .fd = fd, .events = events };

	if (poll(&request, 1, 0) > 0)
		return true;
	virtio_poll(&ports->virtio, fd, events);
	return false;
}

static void pass_input(struct ports *ports, unsigned int id)
{
	unsigned int queue = queue_of(ports, id);
	struct virtio *virtio = &ports->virtio;
	struct port *port = &ports->ports[id];
	int fd = ports->config.ports[id].fd;
	struct chain chain;

	while (port->open && !port->ended && virtq_peek(virtio, queue, &chain) &&
	       ready(ports, fd, POLLIN)) {
		ssize_t len = readv(fd, chain.out.parts, chain.out.count);

		if (len > 0)
			virtq_finish(virtio, queue, len);
		else
			port->ended = !len || (errno != EAGAIN && errno != EINTR);
	}
	if (port->open && port->ended && virtq_waiting(virtio, queue) >= port->nr_buffers) {
		port->unsent |= 1 << DISCONNECT;
		port->open = false;
	}
}

/* False if the rest must wait. A pipe that polls as writable takes PIPE_BUF bytes for certain. */
static bool write_some(struct ports *ports, unsigned int id, struct buffers *data)
{
	struct port *port = &ports->ports[id];
	int fd = ports->config.ports[id].fd;

	buffers_skip(data, port->done);
	while (data->len && !port->failed) {
		size_t size = data->parts->iov_len < PIPE_BUF ? data->parts->iov_len : PIPE_BUF;
		ssize_t len;

		if (!ready(ports, fd, POLLOUT))
			return false;
		len = write(fd, data->parts->iov_base, size);
		if (len >= 0) {
			port->done += buffers_skip(data, len);
		} else if (errno != EAGAIN && errno != EINTR) {
			int code = errno;

			port->failed = true;
			if (write(ports->config.failure_fd, &code, sizeof(code)) < 0)
				virtio_break(&ports->virtio);
		}
	}
	port->done = 0;
	return true;
}

static bool earlier_output_waits(struct ports *ports, unsigned int id)
{
	while (id--) {
		if (!ports->config.ports[id].input &&
		    virtq_waiting(&ports->virtio, queue_of(ports, id)))
			return true;
	}
	return false;
}

static void pass_output(struct ports *ports, unsigned int id)
{
	unsigned int queue = queue_of(ports, id);
	bool last = id == ports->config.nr_ports - 1;
	struct chain chain;

	while (virtq_peek(&ports->virtio, queue, &chain) &&
	       !(last && earlier_output_waits(ports, id)) && write_some(ports, id, &chain.in))
		virtq_finish(&ports->virtio, queue, 0);
}

static void ports_work(struct virtio *virtio)
{
	struct ports *ports = (struct ports *)virtio;
	struct virtio_console_control message;
	struct chain chain;

	while (virtq_peek(virtio, CONTROL_FROM_GUEST, &chain)) {
		if (buffers_take(&chain.in, &message, sizeof(message)) == sizeof(message))
			take_message(ports, &message);
		virtq_finish(virtio, CONTROL_FROM_GUEST, 0);
	}
	for (unsigned int id = 0; id < ports->config.nr_ports; id++) {
		if (ports->config.ports[id].input)
			pass_input(ports, id);
		else
			pass_output(ports, id);
		send_messages(ports, id);
	}
}

static void ports_reset(struct virtio *virtio)
{
	struct ports *ports = (struct ports *)virtio;

	memset(ports->ports, 0, sizeof(ports->ports));
}

/* Whether a stream has ended or failed is true of the old descriptor, not of the new. */
static void ports_transfer(struct virtio *virtio, struct archive *archive)
{
	struct ports *ports = (struct ports *)virtio;

	for (struct port *port = ports->ports; port < ports->ports + ports->config.nr_ports;
	     port++) {
		ARCHIVE_UP_TO(archive, port->unsent, (1U << NR_MESSAGES) - 1);
		ARCHIVE(archive, port->open);
		ARCHIVE(archive, port->nr_buffers);
		ARCHIVE(archive, port->done);
	}
}

static const struct virtio_type ports_type = {
	.name = "virtio-console",
	.id = VIRTIO_ID_CONSOLE,
	.config_size = sizeof(struct virtio_console_config),
	.reset = ports_reset,
	.work = ports_work,
	.transfer = ports_transfer,
};

struct device *virtio_ports_create(const struct ports_config *config, struct storage *storage,
				   struct error *error)
{
	struct virtio_console_config space = { .max_nr_ports = config->nr_ports };
	struct ports *ports = virtio_create(sizeof(*ports), &ports_type, 2 * config->nr_ports + 2,
					    storage, error);

	if (!ports)
		return NULL;
	ports->config = *config;
	ports->virtio.features |= FEATURE(VIRTIO_CONSOLE_F_MULTIPORT);
	memcpy(ports->virtio.state.config, &space, sizeof(space));
	return &ports->virtio.device;
}
