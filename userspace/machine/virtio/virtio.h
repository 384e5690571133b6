/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Virtio 1 devices on the CCW transport, with split rings.
 *
 * ccw.c answers the transport's commands on the channel's thread. A device with a work() operation
 * has a second thread, worker.c, which serves its queues. One lock covers both, and every operation
 * below is called with it held.
 *
 * Requests are finished in the order in which they came, and none is held over a release of the
 * lock. So a queue's whole state is struct virtq, and a device's is struct virtio_state and what
 * its own struct adds.
 */
#ifndef MACHINE_VIRTIO_VIRTIO_H
#define MACHINE_VIRTIO_VIRTIO_H

#include <poll.h>

#include "machine/buffers.h"
#include "machine/devices/device.h"
#include "machine/storage.h"

#define VIRTIO_MAX_QUEUES 12
#define VIRTIO_QUEUE_SIZE 256
#define VIRTIO_MAX_CONFIG 64
/* As many buffers as one readv() takes. */
#define VIRTIO_MAX_PARTS 1024

#define FEATURE(bit) (1ULL << (bit))

struct virtq {
	uint64_t descriptors, available, used; /* absolute addresses */
	uint16_t size; /* 0 until the driver sets it up */
	uint16_t next; /* the index into both rings */
};

struct virtio_state {
	uint16_t revision; /* 0 until the driver chooses one */
	uint8_t status;
	uint64_t features; /* those that the driver took */
	struct virtq queues[VIRTIO_MAX_QUEUES];

	/* Absolute addresses, or 0. With a summary, @indicators is the adapter's bit vector. */
	uint64_t indicators, config_indicator, summary;
	uint64_t first_bit;
	uint8_t subclass;

	uint8_t config[VIRTIO_MAX_CONFIG];
};

/* One request. It is valid until the next virtq_peek() of the device. */
struct chain {
	struct buffers in; /* from the guest */
	struct buffers out;
};

struct virtio;

struct virtio_type {
	const char *name;
	uint8_t id;
	uint8_t config_size;
	uint8_t first_writable, nr_writable; /* bytes of the configuration */

	/* All may be NULL. This one frees all but the device's own struct. */
	void (*destroy)(struct virtio *virtio);
	/* The driver is ready, or has since changed its indicators. */
	void (*start)(struct virtio *virtio);
	void (*reset)(struct virtio *virtio);
	/* Serves the queues, and says with virtio_poll() what else to wait for. */
	void (*work)(struct virtio *virtio);
	/* Comes after that wait, unless the device has been stopped meanwhile. */
	void (*polled)(struct virtio *virtio);
	/* Saves or loads what its own struct adds. Then start() comes, if the driver is ready. */
	void (*transfer)(struct virtio *virtio, struct archive *archive);

	/* These are for a device whose queues are served elsewhere. */
	void (*set_quiesced)(struct virtio *virtio, bool quiesced);
	void (*set_direct)(struct virtio *virtio, bool direct);
	bool (*broken)(struct virtio *virtio);
};

/* The first member of a device's own struct. */
struct virtio {
	struct device device;
	const struct virtio_type *type;
	struct storage *storage;
	uint64_t features; /* those on offer */
	unsigned int nr_queues;

	pthread_mutex_t lock;
	pthread_mutex_t turnstile; /* lets a waiter in before the worker's next round */
	atomic_uint nr_waiters;
	struct virtio_state state;
	bool quiesced;
	int doorbells[VIRTIO_MAX_QUEUES];

	/* The worker's. */
	pthread_t thread;
	bool has_thread;
	bool ending;
	bool idle; /* it waits for nothing but worker_wake() */
	int wake_fd;
	struct pollfd *polls;
	unsigned int nr_polls, max_polls;
	int timeout_ms; /* of the next wait; work() may shorten it */
	unsigned int served[VIRTIO_MAX_QUEUES]; /* requests since the last wait */
	uint32_t unannounced; /* a bit for each queue */
	uint16_t head; /* of the request in hand */
	unsigned int nr_written;
	struct iovec parts[VIRTIO_MAX_PARTS], written[VIRTIO_MAX_PARTS];
};

/*
 * Makes a device whose own struct has @size bytes. From then on virtio_destroy() frees it, by way
 * of the type's destroy(), which must cope with a struct that is still zeros.
 */
void *virtio_create(size_t size, const struct virtio_type *type, unsigned int nr_queues,
		    struct storage *storage, struct error *error);
void virtio_destroy(struct virtio *virtio);

/* The virtio device that @device is, if it is of this type; or NULL. */
void *virtio_of(struct device *device, const struct virtio_type *type);

void virtio_lock(struct virtio *virtio);
void virtio_unlock(struct virtio *virtio);

/* How to tell the guest of a queue's news. */
struct vmm_signal virtio_queue_signal(const struct virtio *virtio, unsigned int queue);
/* These two need a device that is not quiesced. */
void virtio_config_changed(struct virtio *virtio);
/* The answer to a bad ring: the device does nothing more until the driver resets it. */
void virtio_break(struct virtio *virtio);

int worker_start(struct virtio *virtio, struct error *error);
void worker_stop(struct virtio *virtio);
void worker_wake(struct virtio *virtio);
/* Whether the queues may be served now. */
bool virtio_running(const struct virtio *virtio);
/* Has the next wait end on @events of @fd. Returns an index into @polls, or -1. */
int virtio_poll(struct virtio *virtio, int fd, short events);

/* Whether the rings are aligned and in storage. */
bool virtq_valid(const struct virtq *queue, const struct storage *storage);
/* How many requests wait. */
unsigned int virtq_waiting(struct virtio *virtio, unsigned int index);
/*
 * Gives the first of them, which stays first until virtq_finish(). False if there is none, or if
 * it is time to let others have a turn: work() is then called again at once.
 */
bool virtq_peek(struct virtio *virtio, unsigned int index, struct chain *chain);
/* @written bytes have been stored, from the start of its buffers. */
void virtq_finish(struct virtio *virtio, unsigned int index, size_t written);
/* Interrupts the guest for what has been finished, if it wants that. */
void virtq_announce(struct virtio *virtio, unsigned int index);

#endif
