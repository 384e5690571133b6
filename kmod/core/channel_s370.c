// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The I/O instructions of S/370. Every device has a subchannel of its own, whose number is its
 * address, so no channel is ever busy. START I/O is always the fast release: the device's initial
 * status comes with an interruption.
 */
#include "channel.h"

#define LOW_CSW_STATUS 0x44
#define LOW_CHANNEL_ID 0xa8

#define CAW_KEY 0xf0000000U
#define CAW_RESERVED 0x0f000000U
#define CSW_STATUS_SHIFT 16
#define CSW_BUSY ((u64)ZA_STATUS_BUSY << 24)
#define CSW_PROGRAM_CHECK 0x0020 /* in its status half */

#define CR0_BLOCK_MULTIPLEXING ZA_BIT(32)
#define VARIANT 1 /* bit 15 of the instruction */

#define BYTE_MULTIPLEXER 0x10000000U
#define BLOCK_MULTIPLEXER 0x20000000U

/* The condition code, and what to store with a 1. */
struct outcome {
	unsigned int cc;
	bool only_status;
	u64 csw;
};

static u64 make_csw(u32 controls, u32 ccw, u16 status, u16 count)
{
	return (u64)((controls & CAW_KEY) | (ccw & ZA_24_BITS)) << 32 |
	       (u32)__builtin_bswap16(status) << CSW_STATUS_SHIFT | count;
}

u64 za_take_csw(struct za_subchannel *sch)
{
	const struct za_subchannel_state *state = &sch->state;
	u64 csw = make_csw(state->controls, state->ccw, state->status, state->residual);

	za_take_status(sch);
	return csw;
}

static bool working(const struct za_subchannel *sch)
{
	return sch->state.program.phase != PHASE_IDLE;
}

/* As opposed to attention or a late device end, which wait in the device. */
static bool ended(const struct za_subchannel *sch)
{
	return za_status_pending(sch) && (sch->state.controls & SCSW_FUNCTIONS);
}

typedef struct outcome function_fn(struct za_subchannel *sch, struct za_vcpu *vcpu, u32 caw);

static int apply(struct za_cpu *cpu, const struct za_op *op, function_fn *function, u32 caw)
{
	struct za_vcpu *vcpu = za_vcpu_of(cpu);
	struct outcome outcome = { .cc = 3 };
	struct za_subchannel *sch;

	za_host_lock(&vcpu->vm->lock);
	sch = za_find_subchannel(vcpu->vm, (u16)op->addr);
	if (sch)
		outcome = function(sch, vcpu, caw);
	za_host_unlock(&vcpu->vm->lock);
	za_set_cc(cpu, outcome.cc);
	if (outcome.cc != 1)
		return 0;
	if (outcome.only_status)
		return za_store_low(cpu, LOW_CSW_STATUS, 2, (u16)(outcome.csw >> CSW_STATUS_SHIFT));
	return za_store_low(cpu, LOW_CSW, 8, outcome.csw);
}

/*
 * A real channel stores the status of a lone immediate command, or of one that is refused, at
 * START I/O itself. So a program may well start another without clearing it, as OS/VS1 does.
 */
static bool ended_at_once(const struct za_subchannel *sch)
{
	const struct za_program *program = &sch->state.program;

	return !working(sch) && ended(sch) && !program->command.chained &&
	       !(program->marks & MARK_TRANSFER);
}

static struct outcome start(struct za_subchannel *sch, struct za_vcpu *vcpu, u32 caw)
{
	if (ended_at_once(sch))
		za_take_status(sch);
	if (working(sch) || ended(sch))
		return (struct outcome){ .cc = 2 };
	if (za_status_pending(sch))
		return (struct outcome){ 1, true, za_take_csw(sch) | CSW_BUSY };
	if (sch->state.controls & SCSW_DEVICE_ACTIVE)
		return (struct outcome){ 1, true, CSW_BUSY };
	if (caw & CAW_RESERVED)
		return (struct outcome){ 1, true, CSW_PROGRAM_CHECK << CSW_STATUS_SHIFT };
	za_start_subchannel(sch, (caw & CAW_KEY) | THE_PATH << ORB_PATHS_SHIFT, caw & ZA_24_BITS,
			    vcpu);
	if (working(sch))
		return (struct outcome){ .cc = 0 };
	return (struct outcome){ 1, true, za_take_csw(sch) };
}

int za_op_sio(struct za_cpu *cpu, const struct za_op *op)
{
	__be32 caw = 0;
	int rc = za_read_real(cpu, LOW_CAW, &caw, sizeof(caw));

	return rc ? rc : apply(cpu, op, start, be32_to_cpu(caw));
}

static struct outcome test(struct za_subchannel *sch, struct za_vcpu *vcpu, u32 caw)
{
	if (working(sch))
		return (struct outcome){ .cc = 2 };
	if (za_status_pending(sch))
		return (struct outcome){ 1, false, za_take_csw(sch) };
	if (sch->state.controls & SCSW_DEVICE_ACTIVE)
		return (struct outcome){ 1, false, CSW_BUSY };
	return (struct outcome){ .cc = 0 };
}

/* While the device has a command, data may be moving: the channel is busy until it lets go. */
static struct outcome clear(struct za_subchannel *sch, struct za_vcpu *vcpu, u32 caw)
{
	if (working(sch) && !(sch->state.controls & SCSW_HALT))
		za_halt_subchannel(sch);
	if (working(sch))
		return (struct outcome){ .cc = 2 };
	if (ended(sch))
		return (struct outcome){ 1, false, za_take_csw(sch) };
	return (struct outcome){ .cc = 0 };
}

int za_op_tio(struct za_cpu *cpu, const struct za_op *op)
{
	bool clears = (op->byte1 & VARIANT) && (cpu->regs->crs[0] & CR0_BLOCK_MULTIPLEXING);
	int rc = apply(cpu, op, clears ? clear : test, 0);

	/* A program that polls must not keep the device's thread from a processor. */
	if (cpu->regs->cc == 2)
		za_host_yield();
	return rc;
}

static struct outcome halt_io(struct za_subchannel *sch, struct za_vcpu *vcpu, u32 caw)
{
	if (!working(sch) && ended(sch))
		return (struct outcome){ .cc = 0 };
	if (working(sch) && !(sch->state.controls & SCSW_HALT))
		za_halt_subchannel(sch);
	return (struct outcome){ .cc = 1, .only_status = true };
}

int za_op_hio(struct za_cpu *cpu, const struct za_op *op)
{
	return apply(cpu, op, halt_io, 0);
}

static unsigned int channel_of(const struct za_op *op)
{
	return PATH_OF((u16)op->addr);
}

static bool channel_exists(struct za_vm *vm, unsigned int channel)
{
	bool exists;

	za_host_lock(&vm->lock);
	exists = channel < ZA_CHANNELS && za_path_exists(vm, channel);
	za_host_unlock(&vm->lock);
	return exists;
}

int za_op_tch(struct za_cpu *cpu, const struct za_op *op)
{
	struct za_vm *vm = za_vcpu_of(cpu)->vm;

	if (!channel_exists(vm, channel_of(op)))
		return za_set_cc(cpu, 3);
	return za_set_cc(cpu, READ_ONCE(vm->floating) & ZA_PENDING_CHANNEL(channel_of(op)) ? 1 : 0);
}

int za_op_stidc(struct za_cpu *cpu, const struct za_op *op)
{
	if (!channel_exists(za_vcpu_of(cpu)->vm, channel_of(op)))
		return za_set_cc(cpu, 3);
	za_set_cc(cpu, 0);
	return za_store_low(cpu, LOW_CHANNEL_ID, 4,
			    channel_of(op) ? BLOCK_MULTIPLEXER : BYTE_MULTIPLEXER);
}
