// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Creep-in, creep-out and the move to the other backend.
 *
 * Whatever is slow happens while the guest runs: pinning storage and making the other backend's
 * machine before the freeze, unpinning and freeing after it. The freeze itself moves the CPUs'
 * threads and, for another backend, the state. I/O that the guest starts meanwhile waits in its
 * subchannel or queue, and interruptions stay pending, so each is seen exactly once.
 */
#include <stdlib.h>
#include <string.h>

#include "machine/internal.h"
#include "machine/placement.h"

struct creep {
	struct machine *machine;
	enum guest_mode from, to;
	struct placement placement;
	uint64_t freeze_ns;
};

static int plan(struct creep *creep, const struct mode_change *change, struct error *error)
{
	const struct control *control = &creep->machine->control;

	creep->from = control->mode.current;
	creep->to = change->sets_mode ? change->mode : creep->from;
	if (creep->to == MODE_NATIVE && control->trace.settings.traced)
		return fail(error, "native mode has no tracing; give `trace off` first");
	if (creep->to == MODE_NATIVE && control->trace.settings.has_debugger)
		return fail(error, "native mode has no debugging; give `gdb off` first");
	if (change->placement) {
		creep->placement = *change->placement;
		return placement_check(creep->machine, creep->to, &creep->placement, error);
	}
	if (creep->to != creep->from)
		return placement_choose(creep->machine, creep->to, &creep->placement, error);
	creep->placement = control->mode.placement;
	return 0;
}

static int switch_over(struct creep *creep, struct error *error)
{
	struct machine *machine = creep->machine;
	struct mode *mode = &machine->control.mode;

	if (place_cpus(machine, &creep->placement, error))
		return -1;
	mode->current = creep->to;
	mode->placement = creep->placement;
	return 0;
}

static int freeze(struct creep *creep, struct error *error)
{
	struct machine *machine = creep->machine;
	uint64_t start, end;
	int result;

	pthread_mutex_lock(&machine->lock);
	start = now_ns();
	result = machine_freeze(machine) ? switch_over(creep, error) :
					   fail(error, "the guest has ended");
	machine_thaw(machine);
	end = now_ns();
	while (machine->nr_parked && !machine->paused)
		pthread_cond_wait(&machine->control.parking, &machine->lock);
	if (machine->control.left_ns > end)
		end = machine->control.left_ns;
	creep->freeze_ns = end - start;
	pthread_mutex_unlock(&machine->lock);
	return result;
}

static int set_resident(struct machine *machine, bool resident, struct error *error)
{
	return storage_set_resident(&machine->storage, machine->vmm, resident, error);
}

static int carry_out(struct creep *creep, struct error *error)
{
	struct machine *machine = creep->machine;
	struct error unused;
	int result;

	if (creep->to == MODE_NATIVE && creep->from != MODE_NATIVE &&
	    set_resident(machine, true, error))
		return -1;
	result = freeze(creep, error);
	if (machine->control.mode.current == MODE_VIRTUAL && creep->from != creep->to &&
	    !machine->config->resident)
		set_resident(machine, false, &unused);
	place_helpers(machine);
	return result;
}

int machine_change_mode(struct machine *machine, const struct mode_change *change,
			struct switch_times *times, struct error *error)
{
	struct control *control = &machine->control;
	struct creep creep = { .machine = machine };
	uint64_t start = now_ns();
	int result;

	pthread_mutex_lock(&control->change_lock);
	result = plan(&creep, change, error) ?: carry_out(&creep, error);
	*times = (struct switch_times){ now_ns() - start, creep.freeze_ns };
	pthread_mutex_lock(&machine->lock);
	if (!result && creep.from != creep.to)
		control->mode.last[creep.to] = *times;
	machine_notify(machine);
	pthread_mutex_unlock(&machine->lock);
	pthread_mutex_unlock(&control->change_lock);
	return result;
}
