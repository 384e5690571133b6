// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The I/O instructions from 370-XA on. An access exception leaves the subchannel as it was. */
#include "channel.h"

#define SCHIB_WORDS 13
#define SCHIB_SCSW 7
#define PMCW_RESERVED 0xc300
#define PMCW_MODIFIABLE                                                                         \
	(PMCW_SUBCLASS | PMCW_ENABLED | PMCW_LIMIT_MODE | PMCW_MEASURE | PMCW_TIME_CONNECTION | \
	 PMCW_MULTIPATH)
#define PMCW_CONCURRENT_SENSE 0x00000001U /* in word 6 */
#define PMCW_WORD_6_RESERVED 0xff1ffffeU
#define ALL_PATHS 0xff

#define IRB_WORDS 16
#define ESW_LAST_PATH_SHIFT 16

#define ORB_WORDS 3
#define ORB_RESERVED 0x0004007eU /* the transport mode and MIDAWs among them */

#define SAL_RESERVED 0x8000ffffU
#define RCHP_RESERVED 0xffffff00U
#define SCHM_RESERVED 0x0ffffffcU

static u32 gr1(const struct za_cpu *cpu)
{
	return (u32)cpu->regs->gprs[1];
}

static struct za_vm *vm_of(struct za_cpu *cpu)
{
	return za_vcpu_of(cpu)->vm;
}

static int check_identification(const struct za_cpu *cpu)
{
	return gr1(cpu) == ZA_SUBCHANNEL_ID((u16)gr1(cpu)) ? 0 : PGM_OPERAND;
}

static int check_store(struct za_cpu *cpu, const struct za_op *op, unsigned int len)
{
	struct za_operand operand;

	return za_locate(cpu, op->addr, za_logical_path(cpu->regs, op->ar), len, ZA_STORE,
			 &operand);
}

/* What an instruction does to a subchannel that is enabled. Returns the condition code. */
typedef unsigned int function_fn(struct za_subchannel *sch, struct za_vcpu *vcpu, __be32 *block);

static int apply(struct za_cpu *cpu, function_fn *function, __be32 *block)
{
	struct za_vm *vm = vm_of(cpu);
	struct za_subchannel *sch;
	int rc = check_identification(cpu);

	if (rc)
		return rc;
	za_host_lock(&vm->lock);
	sch = za_find_subchannel(vm, (u16)gr1(cpu));
	za_set_cc(cpu, sch && (sch->state.modes & PMCW_ENABLED) ?
			       function(sch, za_vcpu_of(cpu), block) :
			       3);
	za_host_unlock(&vm->lock);
	return 0;
}

static unsigned int clear(struct za_subchannel *sch, struct za_vcpu *vcpu, __be32 *block)
{
	za_clear_subchannel(sch);
	return 0;
}

int za_op_csch(struct za_cpu *cpu, const struct za_op *op)
{
	return apply(cpu, clear, NULL);
}

static unsigned int stop(struct za_subchannel *sch, struct za_vcpu *vcpu, __be32 *block)
{
	if (za_status_pending(sch) && !za_only_intermediate(sch))
		return 1;
	if (sch->state.controls & (SCSW_HALT | SCSW_CLEAR))
		return 2;
	za_halt_subchannel(sch);
	return 0;
}

int za_op_hsch(struct za_cpu *cpu, const struct za_op *op)
{
	return apply(cpu, stop, NULL);
}

static unsigned int resume(struct za_subchannel *sch, struct za_vcpu *vcpu, __be32 *block)
{
	if (za_status_pending(sch))
		return 1;
	if ((sch->state.controls & (SCSW_FUNCTIONS | ORB_SUSPEND)) != (SCSW_START | ORB_SUSPEND))
		return 2;
	za_resume_subchannel(sch, vcpu);
	return 0;
}

int za_op_rsch(struct za_cpu *cpu, const struct za_op *op)
{
	return apply(cpu, resume, NULL);
}

static unsigned int cancel(struct za_subchannel *sch, struct za_vcpu *vcpu, __be32 *block)
{
	if (za_status_pending(sch))
		return 1;
	if ((sch->state.controls & (SCSW_FUNCTIONS | SCSW_SUSPENDED)) !=
	    (SCSW_START | SCSW_SUSPENDED))
		return 2;
	za_take_status(sch);
	return 0;
}

int za_op_xsch(struct za_cpu *cpu, const struct za_op *op)
{
	return apply(cpu, cancel, NULL);
}

static unsigned int start(struct za_subchannel *sch, struct za_vcpu *vcpu, __be32 *orb)
{
	if (za_status_pending(sch))
		return 1;
	if (sch->state.controls & SCSW_FUNCTIONS)
		return 2;
	sch->state.parameter = be32_to_cpu(orb[0]);
	za_start_subchannel(sch, be32_to_cpu(orb[1]), be32_to_cpu(orb[2]), vcpu);
	return 0;
}

int za_op_ssch(struct za_cpu *cpu, const struct za_op *op)
{
	__be32 orb[ORB_WORDS];
	int rc = za_read(cpu, op->addr, op->ar, orb, sizeof(orb));

	if (rc)
		return rc;
	if ((be32_to_cpu(orb[1]) & ORB_RESERVED) || (be32_to_cpu(orb[2]) & ADDRESS_BIT_0))
		return PGM_OPERAND;
	return apply(cpu, start, orb);
}

static void get_scsw(const struct za_subchannel_state *state, __be32 *scsw)
{
	scsw[0] = cpu_to_be32(state->controls);
	scsw[1] = cpu_to_be32(state->ccw);
	scsw[2] = cpu_to_be32((u32)__builtin_bswap16(state->status) << 16 | state->residual);
}

static unsigned int test(struct za_subchannel *sch, struct za_vcpu *vcpu, __be32 *irb)
{
	get_scsw(&sch->state, irb);
	if (!za_status_pending(sch))
		return 1;
	irb[3] = cpu_to_be32((u32)sch->state.last_path << ESW_LAST_PATH_SHIFT);
	za_take_status(sch);
	return 0;
}

int za_op_tsch(struct za_cpu *cpu, const struct za_op *op)
{
	__be32 irb[IRB_WORDS] = { 0 };
	int rc = check_identification(cpu);

	if (!rc)
		rc = check_store(cpu, op, sizeof(irb));
	if (!rc)
		rc = apply(cpu, test, irb);
	if (rc || cpu->regs->cc == 3)
		return rc;
	return za_write(cpu, op->addr, op->ar, irb, sizeof(irb));
}

static unsigned int modify(struct za_subchannel *sch, const __be32 *schib)
{
	struct za_subchannel_state *state = &sch->state;

	if (za_status_pending(sch))
		return 1;
	if (state->controls & SCSW_FUNCTIONS)
		return 2;
	state->parameter = be32_to_cpu(schib[0]);
	state->modes = (be32_to_cpu(schib[1]) >> 16 & PMCW_MODIFIABLE) | PMCW_DEVICE_VALID;
	state->logical_paths = be32_to_cpu(schib[2]) >> 24;
	state->measurement_index = be32_to_cpu(schib[3]) >> 16;
	state->concurrent_sense = be32_to_cpu(schib[6]) & PMCW_CONCURRENT_SENSE;
	return 0;
}

/* The condition code for a subchannel with no device: a gap in the numbers does not end them. */
static unsigned int without_device(struct za_cpu *cpu)
{
	return (u16)gr1(cpu) < vm_of(cpu)->channels->nr_subchannels ? 0 : 3;
}

int za_op_msch(struct za_cpu *cpu, const struct za_op *op)
{
	struct za_vm *vm = vm_of(cpu);
	struct za_subchannel *sch;
	__be32 schib[SCHIB_WORDS];
	int rc = za_read(cpu, op->addr, op->ar, schib, sizeof(schib));
	u16 modes;

	if (rc)
		return rc;
	modes = be32_to_cpu(schib[1]) >> 16;
	if ((modes & PMCW_RESERVED) || (modes & PMCW_LIMIT_MODE) == PMCW_LIMIT_MODE ||
	    (be32_to_cpu(schib[6]) & PMCW_WORD_6_RESERVED) || check_identification(cpu))
		return PGM_OPERAND;
	za_host_lock(&vm->lock);
	sch = za_find_subchannel(vm, (u16)gr1(cpu));
	za_set_cc(cpu, sch ? modify(sch, schib) : without_device(cpu));
	za_host_unlock(&vm->lock);
	return 0;
}

static unsigned int get_schib(const struct za_subchannel_state *state, __be32 *schib)
{
	schib[0] = cpu_to_be32(state->parameter);
	schib[1] = cpu_to_be32((u32)state->modes << 16 | state->device_number);
	schib[2] = cpu_to_be32((u32)state->logical_paths << 24 | state->last_path << 8 | THE_PATH);
	schib[3] = cpu_to_be32((u32)state->measurement_index << 16 | ALL_PATHS << 8 | THE_PATH);
	schib[4] = cpu_to_be32((u32)PATH_OF(state->device_number) << 24);
	schib[6] = cpu_to_be32(state->concurrent_sense);
	get_scsw(state, schib + SCHIB_SCSW);
	return 0;
}

int za_op_stsch(struct za_cpu *cpu, const struct za_op *op)
{
	__be32 schib[SCHIB_WORDS] = { 0 };
	struct za_vm *vm = vm_of(cpu);
	struct za_subchannel *sch;
	int rc = check_identification(cpu);
	unsigned int cc;

	if (rc)
		return rc;
	za_host_lock(&vm->lock);
	sch = za_find_subchannel(vm, (u16)gr1(cpu));
	cc = sch ? get_schib(&sch->state, schib) : without_device(cpu);
	za_host_unlock(&vm->lock);
	if (!cc)
		rc = za_write(cpu, op->addr, op->ar, schib, sizeof(schib));
	return rc ? rc : za_set_cc(cpu, cc);
}

int za_op_tpi(struct za_cpu *cpu, const struct za_op *op)
{
	int rc = op->addr ? check_store(cpu, op, 8) : 0;
	struct za_saved_interruption code;
	struct za_vm *vm = vm_of(cpu);
	bool found;

	if (rc)
		return rc;
	za_host_lock(&vm->lock);
	found = za_take_io(vm, za_open_subclasses(cpu->regs) & ZA_PENDING_IO_ANY, &code);
	za_host_unlock(&vm->lock);
	if (!found)
		return za_set_cc(cpu, 0);
	if (op->addr)
		rc = za_store(cpu, op->addr, op->ar, 8,
			      (u64)code.subchannel << 32 | code.parameter);
	else
		rc = za_store_io_code(cpu, &code);
	return rc ? rc : za_set_cc(cpu, 1);
}

int za_op_sal(struct za_cpu *cpu, const struct za_op *op)
{
	struct za_vm *vm = vm_of(cpu);

	if (gr1(cpu) & SAL_RESERVED)
		return PGM_OPERAND;
	za_host_lock(&vm->lock);
	vm->channels->address_limit = gr1(cpu);
	za_host_unlock(&vm->lock);
	return 0;
}

int za_op_stcrw(struct za_cpu *cpu, const struct za_op *op)
{
	struct za_vm *vm = vm_of(cpu);
	struct za_channels *channels = vm->channels;
	int rc = check_store(cpu, op, 4);
	u32 report = 0;

	if (rc)
		return rc;
	za_host_lock(&vm->lock);
	if (channels->nr_reports) {
		report = channels->reports[0];
		memmove(channels->reports, channels->reports + 1,
			--channels->nr_reports * sizeof(report));
	}
	za_host_unlock(&vm->lock);
	rc = za_store(cpu, op->addr, op->ar, 4, report);
	return rc ? rc : za_set_cc(cpu, !report);
}

int za_op_stcps(struct za_cpu *cpu, const struct za_op *op)
{
	struct za_vm *vm = vm_of(cpu);
	u8 active[32] = { 0 };

	za_host_lock(&vm->lock);
	for (unsigned int i = 0; i < vm->channels->nr_subchannels; i++) {
		const struct za_subchannel *sch = za_find_subchannel(vm, i);
		unsigned int path = sch ? PATH_OF(sch->state.device_number) : 0;

		if (sch && sch->state.program.phase == PHASE_COMMAND)
			active[path / 8] |= 0x80 >> path % 8;
	}
	za_host_unlock(&vm->lock);
	return za_write(cpu, op->addr, op->ar, active, sizeof(active));
}

/* A path has no state of its own to reset, so all that there is to do is to report. */
int za_op_rchp(struct za_cpu *cpu, const struct za_op *op)
{
	struct za_vm *vm = vm_of(cpu);
	bool exists;

	if (gr1(cpu) & RCHP_RESERVED)
		return PGM_OPERAND;
	za_host_lock(&vm->lock);
	exists = za_path_exists(vm, gr1(cpu));
	if (exists)
		za_queue_report(vm, CRW_SOLICITED | CRW_CHANNEL_PATH | CRW_INITIALIZED | gr1(cpu));
	za_host_unlock(&vm->lock);
	return za_set_cc(cpu, exists ? 0 : 3);
}

int za_op_schm(struct za_cpu *cpu, const struct za_op *op)
{
	u64 origin = cpu->regs->gprs[2] & (cpu->arch == ZA_ARCH_Z ? ~0ULL : ZA_31_BITS);
	struct za_vm *vm = vm_of(cpu);

	if ((gr1(cpu) & SCHM_RESERVED) ||
	    ((gr1(cpu) & SCHM_BLOCK_UPDATE) && origin % MEASUREMENT_BLOCK_SIZE))
		return PGM_OPERAND;
	za_host_lock(&vm->lock);
	vm->channels->monitor_controls = gr1(cpu);
	vm->channels->measurement_origin = origin;
	za_host_unlock(&vm->lock);
	return 0;
}
