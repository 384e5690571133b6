// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The thread that serves a device's queues. */
#include <errno.h>
#include <linux/virtio_config.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "machine/thread.h"
#include "machine/virtio/virtio.h"

void virtio_lock(struct virtio *virtio)
{
	virtio->nr_waiters++;
	pthread_mutex_lock(&virtio->turnstile);
	pthread_mutex_lock(&virtio->lock);
	pthread_mutex_unlock(&virtio->turnstile);
	virtio->nr_waiters--;
}

void virtio_unlock(struct virtio *virtio)
{
	pthread_mutex_unlock(&virtio->lock);
}

bool virtio_running(const struct virtio *virtio)
{
	uint8_t status = virtio->state.status;

	return !virtio->quiesced && status & VIRTIO_CONFIG_S_DRIVER_OK &&
	       !(status & VIRTIO_CONFIG_S_NEEDS_RESET);
}

int virtio_poll(struct virtio *virtio, int fd, short events)
{
	if (virtio->nr_polls == virtio->max_polls) {
		struct pollfd *polls =
			reallocarray(virtio->polls, 2 * virtio->max_polls, sizeof(*polls));

		if (!polls)
			return -1;
		virtio->polls = polls;
		virtio->max_polls *= 2;
	}
	virtio->polls[virtio->nr_polls] = (struct pollfd){ .fd = fd, .events = events };
	return (int)virtio->nr_polls++;
}

static void *worker_thread(void *argument)
{
	struct virtio *virtio = argument;

	virtio_lock(virtio);
	while (!virtio->ending) {
		bool running = virtio_running(virtio);
		unsigned int nr_eventfds;
		eventfd_t count;

		virtio->timeout_ms = -1;
		memset(virtio->served, 0, sizeof(virtio->served));
		if (!virtio->idle && running && virtio->type->polled)
			virtio->type->polled(virtio);
		virtio->idle = !running;

		virtio->nr_polls = 0;
		virtio_poll(virtio, virtio->wake_fd, POLLIN);
		for (unsigned int i = 0; running && i < virtio->nr_queues; i++)
			virtio_poll(virtio, virtio->doorbells[i], POLLIN);
		nr_eventfds = virtio->nr_polls;
		if (running)
			virtio->type->work(virtio);
		for (unsigned int i = 0; running && i < virtio->nr_queues; i++)
			virtq_announce(virtio, i);

		virtio_unlock(virtio);
		poll(virtio->polls, virtio->nr_polls, virtio->timeout_ms);
		for (unsigned int i = 0; i < nr_eventfds; i++) {
			if (virtio->polls[i].revents)
				eventfd_read(virtio->polls[i].fd, &count);
		}
		virtio_lock(virtio);
	}
	virtio_unlock(virtio);
	return NULL;
}

int worker_start(struct virtio *virtio, struct error *error)
{
	virtio->wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	if (virtio->wake_fd < 0)
		return fail(error, "cannot create an eventfd: %s", strerror(errno));
	virtio->idle = true;
	virtio->max_polls = 2 * VIRTIO_MAX_QUEUES;
	virtio->polls = calloc(virtio->max_polls, sizeof(*virtio->polls));
	if (!virtio->polls)
		return fail(error, "out of memory");
	if (start_thread(&virtio->thread, virtio->type->name, worker_thread, virtio, error))
		return -1;
	virtio->has_thread = true;
	return 0;
}

void worker_wake(struct virtio *virtio)
{
	if (virtio->has_thread)
		eventfd_write(virtio->wake_fd, 1);
}

void worker_stop(struct virtio *virtio)
{
	if (virtio->has_thread) {
		virtio_lock(virtio);
		virtio->ending = true;
		virtio_unlock(virtio);
		worker_wake(virtio);
		pthread_join(virtio->thread, NULL);
	}
	if (virtio->wake_fd >= 0)
		close(virtio->wake_fd);
	free(virtio->polls);
}
