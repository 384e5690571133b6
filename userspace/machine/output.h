/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The console's output, which a thread of its own writes so that a slow reader blocks nothing but
 * the CPU that has more to say. All but output_destroy() are called under the machine's lock.
 */
#ifndef MACHINE_OUTPUT_H
#define MACHINE_OUTPUT_H

#include <pthread.h>

#include "machine/machine.h"

#define OUTPUT_SIZE (128 * KIB)

struct output {
	struct console_port port;
	pthread_t thread;
	pthread_cond_t wakeup;
	bool has_thread;
	bool closed;
	uint64_t queued; /* bytes, ever */
	uint64_t written;
	uint8_t ring[OUTPUT_SIZE];
};

int output_create(struct machine *machine, const struct console_port *port, struct error *error);
void output_destroy(struct machine *machine);

/* False once the ring is half full, which leaves room for all that one service call can add. */
bool output_has_room(const struct output *output);
void output_put(struct output *output, const void *data, size_t len);

#endif
