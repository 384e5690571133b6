// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The part of vmm.h that is about the TOD clock and the CPU timers. */
#include "core/clock.h"
#include "machine.h"

static const struct za_state *first_state(struct vmm_machine *machine)
{
	return group_size(&machine->group) ? machine_vcpu(machine, 0)->backend->state : NULL;
}

/* What the TOD clock would show with an epoch of zero. */
static u64 before_epoch(const struct za_state *state)
{
	return (za_host_clock() & -ZA_TOD_STEP) + (state->regs.tod_offset & -ZA_TOD_STEP);
}

int vmm_machine_get_tod(struct vmm_machine *machine, uint64_t *tod)
{
	const struct za_state *state = first_state(machine);

	if (!state)
		return -ENOENT;
	*tod = before_epoch(state) + READ_ONCE(state->tod_epoch);
	return 0;
}

int vmm_machine_set_tod(struct vmm_machine *machine, uint64_t tod)
{
	const struct za_state *state = first_state(machine);
	struct za_vm_state wanted = { 0 };

	if (!state)
		return -ENOENT;
	wanted.arch = state->arch;
	wanted.tod_epoch = (tod - before_epoch(state) + ZA_TOD_STEP - 1) & -ZA_TOD_STEP;
	return machine->vm->ops->restore(machine->vm, &wanted);
}

int vmm_vcpu_get_timer(struct vmm_vcpu *vcpu, uint64_t *timer)
{
	const struct za_state *state = vcpu->backend->state;
	int stopped = vmm_vcpu_stopped(vcpu);

	if (stopped < 0)
		return stopped;
	*timer = state->regs.cpu_timer_end - (stopped ? state->stopped_at : za_host_clock());
	return 0;
}

int vmm_vcpu_set_timer(struct vmm_vcpu *vcpu, uint64_t timer)
{
	struct za_state *state = vcpu->backend->state;
	int stopped = vmm_vcpu_stopped(vcpu);

	if (stopped <= 0)
		return stopped ?: -EBUSY;
	state->regs.cpu_timer_end = state->stopped_at + timer;
	return 0;
}
