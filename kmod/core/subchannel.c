// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * A subchannel's functions and its status, for every architecture. The first CCW is fetched as the
 * start or resume is given, so neither is ever seen pending. A halt or a clear is pending only
 * while the device has a command, since data may still be moving.
 */
#include "channel.h"

#define UNREMARKABLE_STATUS (ZA_STATUS_DONE | ZA_STATUS_CONTROL_UNIT_END | ZA_STATUS_PCI)

static void make_idle(struct za_subchannel *sch)
{
	struct za_subchannel_state *state = &sch->state;

	za_withdraw(sch->vm, &sch->interruption);
	state->controls = 0;
	state->ccw = 0;
	state->status = 0;
	state->residual = 0;
}

void za_reset_subchannel(struct za_subchannel *sch)
{
	struct za_subchannel_state *state = &sch->state;

	make_idle(sch);
	*state = (struct za_subchannel_state){
		.number = state->number,
		.device_number = state->device_number,
		.modes = PMCW_DEVICE_VALID | (sch->vm->arch == ZA_ARCH_S370 ? PMCW_ENABLED : 0),
		.logical_paths = THE_PATH,
	};
}

void za_call_device(struct za_subchannel *sch)
{
	if (za_direct_has_commands(sch))
		za_wake_direct(sch);
	else
		za_host_eventfd_signal(sch->work);
}

void za_post_status(struct za_subchannel *sch, u32 kinds)
{
	bool was_only_intermediate = za_only_intermediate(sch);
	bool was_pending = za_status_pending(sch);

	sch->state.controls |= kinds | SCSW_PENDING;
	if ((!was_pending || was_only_intermediate) && !(sch->state.program.marks & MARK_LOADING))
		za_queue_subchannel(sch);
}

/* Of the measurement block, only the counts of starts and of samples: no time is measured. */
static void measure(struct za_subchannel *sch)
{
	struct za_vm *vm = sch->vm;
	const struct za_channels *channels = vm->channels;
	u64 block = channels->measurement_origin +
		    (u64)sch->state.measurement_index * MEASUREMENT_BLOCK_SIZE;
	__be16 counts[2];

	if (!(sch->state.modes & PMCW_MEASURE) ||
	    !(channels->monitor_controls & SCHM_BLOCK_UPDATE) || block % MEASUREMENT_BLOCK_SIZE)
		return;
	if (za_check_channel_access(&vm->storage, block,
				    channels->monitor_controls >> SCHM_KEY_SHIFT, true) ||
	    za_host_read(counts, za_byte_at(&vm->storage, block), sizeof(counts)))
		return;
	for (unsigned int i = 0; i < ARRAY_SIZE(counts); i++)
		counts[i] = cpu_to_be16(be16_to_cpu(counts[i]) + 1);
	if (!za_host_write(za_byte_at(&vm->storage, block), counts, sizeof(counts)))
		za_device_stored_locked(vm, block, sizeof(counts));
}

static void begin(struct za_subchannel *sch, struct za_vcpu *by)
{
	struct za_subchannel_state *state = &sch->state;

	za_count(by, za_direct_has_commands(sch) ? ZA_COUNT_IO_DIRECT : ZA_COUNT_IO_MONITOR);
	state->last_path = THE_PATH;
	measure(sch);
	za_begin_program(sch);
	if (state->program.phase != PHASE_READY)
		return;
	if (state->program.controls & ORB_INITIAL_STATUS)
		state->program.marks |= MARK_INITIAL_STATUS;
	za_call_device(sch);
}

void za_start_subchannel(struct za_subchannel *sch, u32 controls, u32 address, struct za_vcpu *by)
{
	struct za_subchannel_state *state = &sch->state;

	make_idle(sch);
	state->controls = (controls & ORB_IN_SCSW) | SCSW_START;
	state->program = (struct za_program){ .controls = controls, .next = address };
	state->logical_paths = (u8)(controls >> ORB_PATHS_SHIFT);
	if (state->logical_paths & THE_PATH) {
		begin(sch, by);
	} else {
		state->controls |= SCSW_DEFERRED_CC(3);
		za_post_status(sch, 0);
	}
}

void za_resume_subchannel(struct za_subchannel *sch, struct za_vcpu *by)
{
	/* One that is still running will see its CCWs as they are now. */
	if (!(sch->state.controls & SCSW_SUSPENDED))
		return;
	sch->state.controls &= ~SCSW_SUSPENDED;
	sch->state.program.next -= sizeof(u64);
	begin(sch, by);
}

void za_load_subchannel(struct za_subchannel *sch)
{
	za_reset_subchannel(sch);
	sch->state.modes |= PMCW_ENABLED;
	sch->state.controls = SCSW_START;
	sch->state.last_path = THE_PATH;
	za_begin_load(sch);
	za_call_device(sch);
}

void za_finish_program(struct za_subchannel *sch, u16 status)
{
	struct za_subchannel_state *state = &sch->state;
	u32 kinds = SCSW_PRIMARY;

	state->program.phase = PHASE_IDLE;
	if (state->controls & SCSW_CLEAR) {
		state->controls = SCSW_CLEAR;
		za_post_status(sch, 0);
		return;
	}
	state->controls &= ~(SCSW_SUBCHANNEL_ACTIVE | SCSW_HALT_PENDING);
	if ((status & ZA_STATUS_DONE) != ZA_STATUS_CHANNEL_END) {
		state->controls &= ~SCSW_DEVICE_ACTIVE;
		kinds |= SCSW_SECONDARY;
	}
	if (status & ~UNREMARKABLE_STATUS)
		kinds |= SCSW_ALERT;
	state->status |= status;
	state->ccw = state->program.next;
	state->residual = state->program.count;
	za_post_status(sch, kinds);
}

void za_halt_subchannel(struct za_subchannel *sch)
{
	struct za_subchannel_state *state = &sch->state;

	za_withdraw(sch->vm, &sch->interruption);
	state->controls &= ~SCSW_STATUS_CONTROL;
	state->controls |= SCSW_HALT;
	if (state->program.phase == PHASE_COMMAND) {
		state->controls |= SCSW_HALT_PENDING;
		za_call_device(sch);
	} else if (state->program.phase != PHASE_IDLE) {
		za_finish_program(sch, ZA_STATUS_DONE);
	} else {
		za_post_status(sch, 0);
	}
}

void za_clear_subchannel(struct za_subchannel *sch)
{
	struct za_subchannel_state *state = &sch->state;

	make_idle(sch);
	state->stacked = 0;
	state->last_path = 0;
	state->controls = SCSW_CLEAR;
	state->program.marks &= ~MARK_LOADING;
	if (state->program.phase == PHASE_COMMAND) {
		state->controls |= SCSW_CLEAR_PENDING;
		za_call_device(sch);
	} else {
		za_finish_program(sch, 0);
	}
}

static void unstack(struct za_subchannel *sch)
{
	struct za_subchannel_state *state = &sch->state;
	u8 status = state->stacked;
	u32 kinds = SCSW_ALERT;

	if (state->program.phase == PHASE_CHAINING && (status & ZA_STATUS_DEVICE_END)) {
		state->stacked &= ZA_STATUS_ATTENTION;
		za_end_command(sch, status & ~ZA_STATUS_ATTENTION);
		if (state->program.phase == PHASE_READY)
			za_call_device(sch);
		return;
	}
	if (!status || (state->controls & (SCSW_FUNCTIONS | SCSW_PENDING)))
		return;
	state->stacked = 0;
	if ((state->controls & SCSW_DEVICE_ACTIVE) && (status & ZA_STATUS_DEVICE_END)) {
		state->controls &= ~SCSW_DEVICE_ACTIVE;
		kinds = SCSW_SECONDARY | (status & ~UNREMARKABLE_STATUS ? SCSW_ALERT : 0);
	}
	state->status = status;
	state->last_path = THE_PATH;
	za_post_status(sch, kinds);
}

void za_take_status(struct za_subchannel *sch)
{
	struct za_subchannel_state *state = &sch->state;
	u32 kept = state->controls & SCSW_DEVICE_ACTIVE;

	if (za_only_intermediate(sch)) {
		za_withdraw(sch->vm, &sch->interruption);
		state->controls &= ~(SCSW_STATUS_CONTROL | SCSW_ZERO_CC);
		state->status = 0;
		return;
	}
	make_idle(sch);
	state->controls = kept;
	state->program.marks = 0;
	unstack(sch);
}

void za_unsolicited_status(struct za_subchannel *sch, u8 status)
{
	if (!(sch->state.modes & PMCW_ENABLED))
		return;
	sch->state.stacked |= status;
	unstack(sch);
}

/* The device has accepted the first command: it has ended it, or has asked again while it waits. */
static void post_initial_status(struct za_subchannel *sch)
{
	struct za_subchannel_state *state = &sch->state;

	if (!(state->program.marks & MARK_INITIAL_STATUS))
		return;
	state->program.marks &= ~MARK_INITIAL_STATUS;
	if (state->controls & (SCSW_HALT | SCSW_CLEAR))
		return;
	state->controls |= SCSW_ZERO_CC;
	state->ccw = state->program.next;
	za_post_status(sch, SCSW_INTERMEDIATE);
}

enum za_work za_step(struct za_subchannel *sch, struct za_step *step)
{
	struct za_program *program = &sch->state.program;

	if (program->phase == PHASE_COMMAND) {
		post_initial_status(sch);
		if (step->flags & ZA_STEP_END) {
			za_end_command(sch, step->status);
			unstack(sch);
		} else if (sch->state.controls & (SCSW_HALT | SCSW_CLEAR)) {
			za_end_command(sch, ZA_STATUS_DONE);
			return ZA_WORK_HALTED;
		}
	}
	if (program->phase != PHASE_READY && program->phase != PHASE_COMMAND)
		return ZA_WORK_NONE;
	program->phase = PHASE_COMMAND;
	step->command = program->command;
	return ZA_WORK_COMMAND;
}
