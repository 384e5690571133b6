// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "machine/internal.h"
#include "machine/units/spooler.h"

bool output_has_room(const struct output *output)
{
	return output->queued - output->written < OUTPUT_SIZE / 2;
}

void output_put(struct output *output, const void *data, size_t len)
{
	size_t start = output->queued % OUTPUT_SIZE, first;

	if (output->closed)
		return;
	len = MIN(len, OUTPUT_SIZE - (output->queued - output->written));
	first = MIN(len, OUTPUT_SIZE - start);
	memcpy(output->ring + start, data, first);
	memcpy(output->ring, (const uint8_t *)data + first, len - first);
	output->queued += len;
	pthread_cond_signal(&output->wakeup);
}

/* Returns the bytes written or a negative errno. The thread can be cancelled only in here. */
static ssize_t write_some(int fd, const uint8_t *data, size_t len)
{
	struct pollfd writable = { .fd = fd, .events = POLLOUT };
	ssize_t result;

	pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, NULL);
	/* Whoever shares the descriptor may have made it non-blocking. */
	while ((result = write(fd, data, len)) < 0 && (errno == EAGAIN || errno == EINTR))
		poll(&writable, 1, -1);
	if (result < 0)
		result = -errno;
	pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
	return result;
}

static void write_next(struct machine *machine)
{
	struct output *output = &machine->output;
	size_t start = output->written % OUTPUT_SIZE;
	size_t len = MIN(output->queued - output->written, OUTPUT_SIZE - start);
	ssize_t result;
	bool was_full;

	pthread_mutex_unlock(&machine->lock);
	result = write_some(output->port.fd, output->ring + start, len);
	spooler_log(output->ring + start, MAX(result, 0));
	pthread_mutex_lock(&machine->lock);

	was_full = !output_has_room(output);
	if (result < 0) {
		output->closed = true;
		output->written = output->queued;
		machine_fail(machine, "cannot write the console's output: %s",
			     strerror((int)-result));
	} else {
		output->written += result;
	}
	if (was_full)
		pthread_cond_broadcast(&machine->cpu_wakeup);
	if (machine->state != MACHINE_RUNNING)
		machine_notify(machine);
}

static void *output_thread(void *argument)
{
	struct machine *machine = argument;
	struct output *output = &machine->output;

	pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
	pthread_mutex_lock(&machine->lock);
	while (!output->closed) {
		if (output->written == output->queued)
			pthread_cond_wait(&output->wakeup, &machine->lock);
		else
			write_next(machine);
	}
	pthread_mutex_unlock(&machine->lock);
	return NULL;
}

int output_create(struct machine *machine, const struct console_port *port, struct error *error)
{
	struct output *output = &machine->output;

	output->port = *port;
	pthread_cond_init(&output->wakeup, NULL);
	if (start_thread(&output->thread, "console", output_thread, machine, error))
		return -1;
	output->has_thread = true;
	return 0;
}

void output_destroy(struct machine *machine)
{
	struct output *output = &machine->output;

	if (!output->has_thread)
		return;
	pthread_mutex_lock(&machine->lock);
	output->closed = true;
	if (output->written != output->queued)
		pthread_cancel(output->thread);
	pthread_cond_signal(&output->wakeup);
	pthread_mutex_unlock(&machine->lock);
	pthread_join(output->thread, NULL);
	pthread_cond_destroy(&output->wakeup);
}
