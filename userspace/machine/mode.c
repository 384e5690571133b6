// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Creep-in, creep-out and the move to the other backend.
 *
 * Whatever is slow happens while the guest runs: pinning storage and making the other backend's
 * machine before the freeze, unpinning and freeing after it. The freeze itself moves the CPUs'
 * threads and, for another backend, the state. I/O that the guest starts meanwhile waits in its
 * subchannel or queue, and interruptions stay pending, so each is seen exactly once.
 */
#include "machine/gate.h"
#include "machine/internal.h"
#include "machine/move.h"
#include "machine/placement.h"

struct creep {
	struct machine *machine;
	enum guest_mode from, to;
	struct placement placement;
	bool was_direct;
	bool moves;
	struct move move;
	bool pins_late;
	uint64_t freeze_ns;
};

static int plan(struct creep *creep, const struct mode_change *change, struct error *error)
{
	const struct control *control = &creep->machine->control;

	creep->from = control->mode.current;
	creep->was_direct = bus_is_direct(creep->machine->bus);
	creep->to = change->sets_mode ? change->mode : creep->from;
	creep->moves = change->backend != VMM_BACKEND_AUTO &&
		       change->backend != vmm_machine_backend(creep->machine->vmm);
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
	if (creep->moves && move_commit(machine, &creep->move, error)) {
		place_cpus(machine, &mode->placement, &(struct error){ 0 });
		return -1;
	}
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
	/* The guest computes on while the I/O in hand ends. */
	if (creep->moves)
		bus_quiesce(machine->bus);
	start = now_ns();
	result = machine_freeze(machine) ? switch_over(creep, error) :
					   fail(error, "the guest has ended");
	if (creep->moves)
		bus_resume(machine->bus);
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

static bool needs_residence(const struct machine *machine, enum guest_mode mode)
{
	return mode == MODE_NATIVE || machine->config->resident;
}

static void set_direct(struct machine *machine, bool direct)
{
	pthread_mutex_lock(&machine->lock);
	bus_set_direct(machine->bus, direct);
	pthread_mutex_unlock(&machine->lock);
}

static int prepare(struct creep *creep, enum vmm_backend backend, struct error *error)
{
	struct machine *machine = creep->machine;
	struct storage *storage = &machine->storage;

	if (needs_residence(machine, creep->to) && gate_swap(machine, true, error))
		return -1;
	if (creep->moves && move_prepare(machine, &creep->move, backend, error))
		return -1;
	if (needs_residence(machine, creep->to) && (creep->moves || !storage->pinned) &&
	    storage_set_resident(storage, creep->move.vmm ?: machine->vmm, true, error)) {
		/* Each backend is charged for the storage, and the limit may have room for one. */
		if (!storage->pinned)
			return -1;
		creep->pins_late = true;
	}
	/* A direct disk belongs to its backend, and taking it off that path is slow. */
	if (creep->moves || creep->from != creep->to)
		set_direct(machine, false);
	return 0;
}

/* Gives the guest what goes with the mode that it is now in, whether that has changed or not. */
static int conform(struct creep *creep, struct error *error)
{
	struct machine *machine = creep->machine;
	struct mode *mode = &machine->control.mode;
	bool resident = needs_residence(machine, mode->current);
	struct error cause;
	int result = 0;

	move_finish(&creep->move);
	if ((creep->pins_late || resident != machine->storage.pinned) &&
	    storage_set_resident(&machine->storage, machine->vmm, resident, &cause) && resident) {
		result = fail(error, "the guest has moved, but is in virtual mode: %.900s",
			      cause.text);
		storage_set_resident(&machine->storage, machine->vmm, false, &cause);
		pthread_mutex_lock(&machine->lock);
		mode->current = MODE_VIRTUAL;
		pthread_mutex_unlock(&machine->lock);
	}
	if (mode->current == creep->from ? creep->was_direct : mode->current == MODE_NATIVE)
		set_direct(machine, true);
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
	result = plan(&creep, change, error);
	if (!result) {
		result = prepare(&creep, change->backend, error) ?: freeze(&creep, error);
		result |= conform(&creep, error);
	}
	*times = (struct switch_times){ now_ns() - start, creep.freeze_ns };
	pthread_mutex_lock(&machine->lock);
	if (!result && creep.from != creep.to)
		control->mode.last[creep.to] = *times;
	machine_notify(machine);
	pthread_mutex_unlock(&machine->lock);
	pthread_mutex_unlock(&control->change_lock);
	return result;
}
