// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Tells a monitor that dispatches CPUs when one has no use for its host processor. */
#include "machine.h"

int vmm_vcpu_watch_waits(struct vmm_vcpu *vcpu, void (*watch)(void *context, int waiting),
			 void *context)
{
	vcpu->watch = watch;
	vcpu->watch_context = context;
	vcpu->waiting &= watch != NULL;
	return vcpu->waiting;
}

static void set_waiting(struct vmm_vcpu *vcpu, bool waiting)
{
	vcpu->waiting = waiting;
	vcpu->watch(vcpu->watch_context, waiting);
}

/* The sleep itself stays in the backend, which wakes only CPUs that sleep there. */
int vcpu_enter_watched(struct vmm_vcpu *vcpu)
{
	const struct backend_ops *ops = vcpu->machine->vm->ops;
	struct za_state *state = vcpu->backend->state;
	int rc;

	if (!vcpu->waiting) {
		bool would_sleep;

		state->sleep = ZA_SLEEP_ASK;
		rc = ops->enter(vcpu->backend);
		would_sleep = state->sleep == ZA_SLEEP_WANTED;
		state->sleep = ZA_SLEEP_FREELY;
		if (rc || !would_sleep)
			return rc;
		set_waiting(vcpu, true);
	}
	rc = ops->enter(vcpu->backend);
	if (!rc && !(state->regs.psw_mask & PSW_WAIT))
		set_waiting(vcpu, false);
	return rc;
}
