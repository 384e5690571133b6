/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Native and virtual mode, and the backend: changing them while the guest runs. */
#ifndef MACHINE_MODE_H
#define MACHINE_MODE_H

#include <sched.h>

#include "machine/machine.h"

/* mode_names[] has their names. */
enum guest_mode {
	MODE_VIRTUAL,
	MODE_NATIVE,
};

/* An empty set stands for every processor that the process began with. */
struct placement {
	cpu_set_t cpus[VMM_MAX_CPUS];
	cpu_set_t helpers; /* for the other threads; empty for those of all the CPUs */
};

struct switch_times {
	uint64_t total_ns; /* from the request until all is done */
	uint64_t freeze_ns; /* from the first CPU's being told to stand until the last runs again */
};

/* It changes under both of the machine's locks, so either will do for reading. */
struct mode {
	enum guest_mode current;
	cpu_set_t allowed;
	struct placement placement;
	struct switch_times last[2]; /* by the mode that was entered */
};

struct mode_change {
	bool sets_mode;
	enum guest_mode mode;
	enum vmm_backend backend; /* VMM_BACKEND_AUTO to keep it */
	const struct placement *placement; /* NULL to keep it, or in a creep to have one chosen */
};

/* Called with no lock held. On failure the guest runs on as it was. */
int machine_change_mode(struct machine *machine, const struct mode_change *change,
			struct switch_times *times, struct error *error);

#endif
