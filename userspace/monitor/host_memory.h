/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* How much memory the host has to give, within the limits of the monitor's control groups. */
#ifndef MONITOR_HOST_MEMORY_H
#define MONITOR_HOST_MEMORY_H

#include <stdint.h>
#include <sys/types.h>

struct host_memory {
	uint64_t total;
	uint64_t available; /* free, or in the page cache */
	uint64_t stalled_us; /* for how long, ever, some task has waited for memory */
};

/* What cannot be read sets no limit. */
struct host_memory host_memory_read(void);

/* What of a process the host cannot just drop or write back; 0 if it is gone. */
uint64_t process_memory(pid_t process);

#endif
