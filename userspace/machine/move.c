// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <stdlib.h>
#include <string.h>

#include "machine/internal.h"
#include "machine/move.h"

int move_prepare(struct machine *machine, struct move *move, enum vmm_backend backend,
		 struct error *error)
{
	if (machine_create_vmm(machine, backend, &move->vmm, move->vcpus, error))
		return -1;
	move->state_size = vmm_machine_save_cpus(move->vmm, NULL, 0);
	move->state = malloc(move->state_size);
	if (!move->state)
		return fail(error, "out of memory");
	/* This takes the buffer's page faults out of the freeze. */
	vmm_machine_save_cpus(move->vmm, move->state, move->state_size);
	return 0;
}

int move_commit(struct machine *machine, struct move *move, struct error *error)
{
	struct vmm_machine *old = machine->vmm;
	long size = vmm_machine_save_cpus(old, move->state, move->state_size);
	int result = size < 0 ? (int)size : vmm_machine_restore_cpus(move->vmm, move->state, size);

	if (!result)
		result = dcss_restrict(machine, move->vmm);
	if (!result)
		result = bus_move(machine->bus, move->vmm);
	if (result)
		return fail(error, "cannot move to the %s backend: %s",
			    backend_names[vmm_machine_backend(move->vmm)], strerror(-result));
	saving_follow(machine, move->vmm);
	machine_use_vmm(machine, move->vmm, move->vcpus);
	move->vmm = old;
	return 0;
}

void move_finish(struct move *move)
{
	vmm_machine_destroy(move->vmm);
	free(move->state);
}
