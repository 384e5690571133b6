/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The move of a running guest to the other backend. A second libvmm machine is made on the same
 * storage, is given the state, and takes the first one's place. Callers hold the lock for changes
 * of mode.
 */
#ifndef MACHINE_MOVE_H
#define MACHINE_MOVE_H

#include "machine/machine.h"

/* It starts as zeros. */
struct move {
	struct vmm_machine *vmm; /* the one that is not in use: first the new, then the old */
	struct vmm_vcpu *vcpus[VMM_MAX_CPUS];
	void *state;
	size_t state_size;
};

/* While the guest runs. */
int move_prepare(struct machine *machine, struct move *move, enum vmm_backend backend,
		 struct error *error);
/* Under the machine's lock, with the CPUs parked and the bus quiesced. All or nothing. */
int move_commit(struct machine *machine, struct move *move, struct error *error);
/* While the guest runs again, after a failure too. */
void move_finish(struct move *move);

#endif
