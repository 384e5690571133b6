// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#include "config/clock.h"
#include "config/values.h"
#include "machine/meter.h"

#define INTERVAL_MS 1000

bool meter_report(void *context, uint64_t done, uint64_t total)
{
	struct meter *meter = context;
	sigset_t pending;

	if (!done || !meter->due_ms)
		meter->due_ms = now_ms() + INTERVAL_MS;
	if (now_ms() >= meter->due_ms) {
		meter->due_ms = now_ms() + INTERVAL_MS;
		/* A terminal may be in raw mode. */
		fprintf(stderr, "zassist: %s: %llu of %llu MiB%s\n", meter->activity, done / MIB,
			total / MIB, isatty(STDERR_FILENO) ? "\r" : "");
	}
	return sigpending(&pending) || !sigismember(&pending, SIGINT);
}
