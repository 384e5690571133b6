// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * SIGNAL PROCESSOR, and the spin handshake. No CPU is ever busy: while one has an order to carry
 * out, an instruction that signals it runs again, so every order sees the effect of the last.
 */
#include "per.h"
#include "vcpu.h"

enum sigp_order {
	SIGP_SENSE = 0x01,
	SIGP_EXTERNAL_CALL = 0x02,
	SIGP_EMERGENCY_SIGNAL = 0x03,
	SIGP_START = 0x04,
	SIGP_STOP = 0x05,
	SIGP_RESTART = 0x06,
	SIGP_INITIAL_PROGRAM_RESET = 0x07,
	SIGP_PROGRAM_RESET = 0x08,
	SIGP_STOP_AND_STORE_STATUS = 0x09,
	SIGP_INITIAL_CPU_RESET = 0x0b,
	SIGP_CPU_RESET = 0x0c,
	SIGP_SET_PREFIX = 0x0d,
	SIGP_STORE_STATUS_AT_ADDRESS = 0x0e,
	SIGP_SET_ARCHITECTURE = 0x12,
	SIGP_CONDITIONAL_EMERGENCY_SIGNAL = 0x13,
	SIGP_SENSE_RUNNING_STATUS = 0x15,
};

#define STATUS_NOT_RUNNING 0x400
#define STATUS_INCORRECT_STATE 0x200
#define STATUS_INVALID_PARAMETER 0x100
#define STATUS_EXTERNAL_CALL_PENDING 0x80
#define STATUS_STOPPED 0x40
#define STATUS_INVALID_ORDER 0x02

#define LAST_ARCHITECTURE_CODE 2
#define STATUS_AREA_ORIGIN 0x7ffffe00U

#define DIAG_YIELD 0x44
#define DIAG_YIELD_TO_CPU 0x9c
#define DIAG_VIRTIO 0x500

/* Each order's function returns the status to store, 0 if it is accepted, or a negative errno. */

static int send_signal(struct za_vcpu *target, u32 class)
{
	WRITE_ONCE(target->signals, target->signals | class);
	za_vcpu_kick(target);
	return 0;
}

static int external_call(struct za_vcpu *sender, struct za_vcpu *target)
{
	if (target->signals & ZA_PENDING_EXTERNAL_CALL)
		return STATUS_EXTERNAL_CALL_PENDING;
	target->external_caller = sender->cpu.address;
	return send_signal(target, ZA_PENDING_EXTERNAL_CALL);
}

static int emergency_signal(struct za_vcpu *sender, struct za_vcpu *target)
{
	target->emergency_senders |= 1ULL << sender->cpu.address;
	return send_signal(target, ZA_PENDING_EMERGENCY);
}

/* The target runs on, so this is true of some recent moment; the architecture asks no more. */
static bool wants_emergency_signal(struct za_vcpu *target, u16 asn)
{
	struct za_regs *regs = &target->cpu.state->regs;
	u64 mask = READ_ONCE(regs->psw_mask);

	if (target->stopped || (mask & (PSW_IO | PSW_EXTERNAL)) != (PSW_IO | PSW_EXTERNAL))
		return true;
	if (mask & PSW_WAIT)
		return READ_ONCE(regs->psw_addr);
	return (u16)READ_ONCE(regs->crs[4]) == asn || (u16)READ_ONCE(regs->crs[3]) == asn;
}

static int stop_and(struct za_vcpu *sender, struct za_vcpu *target, u32 orders)
{
	if (target->stopped)
		return za_finish_orders(target, orders, &sender->cpu);
	WRITE_ONCE(target->orders, target->orders | ZA_ORDER_STOP | orders);
	za_vcpu_kick(target);
	return 0;
}

static int set_prefix(struct za_vcpu *target, u32 prefix)
{
	if (!target->stopped)
		return STATUS_INCORRECT_STATE;
	if (za_is_absent(&target->vm->storage,
			 (u64)prefix + za_traits_of(&target->cpu)->prefix_size - 1))
		return STATUS_INVALID_PARAMETER;
	WRITE_ONCE(target->cpu.state->regs.prefix, prefix);
	return 0;
}

static int store_status_at(struct za_vcpu *sender, struct za_vcpu *target, u32 absolute)
{
	if (!target->stopped)
		return STATUS_INCORRECT_STATE;
	if (!za_takes_stores(&target->vm->storage, absolute))
		return STATUS_INVALID_PARAMETER;
	return za_store_status(target, absolute, &sender->cpu);
}

static void convert_registers(struct za_regs *regs, enum za_arch arch)
{
	regs->prefix &= za_traits[arch].prefix_mask;
	if (arch != ZA_ARCH_Z)
		regs->psw_addr &= ZA_31_BITS;
}

/* A machine that starts in z/Architecture has no other mode. */
static int set_architecture(struct za_vcpu *sender, u8 code)
{
	enum za_arch arch = code ? ZA_ARCH_Z : ZA_ARCH_ESA390;
	struct za_vm *vm = sender->vm;

	if (vm->first_arch == ZA_ARCH_Z || code > LAST_ARCHITECTURE_CODE || arch == vm->arch)
		return STATUS_INVALID_PARAMETER;
	for (unsigned int i = 0; i < ZA_MAX_CPUS; i++)
		if (vm->vcpus[i] && vm->vcpus[i] != sender && !vm->vcpus[i]->stopped)
			return STATUS_INCORRECT_STATE;
	for (unsigned int i = 0; i < ZA_MAX_CPUS; i++)
		if (vm->vcpus[i] && vm->vcpus[i] != sender)
			convert_registers(&vm->vcpus[i]->cpu.state->regs, arch);
	convert_registers(sender->cpu.regs, arch);
	za_set_architecture(vm, arch);
	za_post_notice(&sender->cpu, ZA_NOTICE_TLB, 0, 0, 0);
	return 0;
}

/* The architectures that have an order. */
static unsigned int architectures_of(u8 order)
{
	switch (order) {
	case SIGP_INITIAL_PROGRAM_RESET:
	case SIGP_PROGRAM_RESET:
		return ZA_IN_S370;
	case SIGP_SET_PREFIX:
	case SIGP_STORE_STATUS_AT_ADDRESS:
		return ZA_FROM_XA;
	case SIGP_SET_ARCHITECTURE:
		return ZA_FROM_ESA390;
	case SIGP_CONDITIONAL_EMERGENCY_SIGNAL:
	case SIGP_SENSE_RUNNING_STATUS:
		return ZA_IN_Z;
	default:
		return ZA_FROM_S370;
	}
}

static int give_order(struct za_vcpu *sender, struct za_vcpu *target, u8 order, u32 parameter)
{
	if (!(architectures_of(order) & 1U << sender->cpu.arch))
		return STATUS_INVALID_ORDER;
	switch (order) {
	case SIGP_SENSE:
		return (target->stopped ? STATUS_STOPPED : 0) |
		       (target->signals & ZA_PENDING_EXTERNAL_CALL ? STATUS_EXTERNAL_CALL_PENDING :
								     0);
	case SIGP_SENSE_RUNNING_STATUS:
		return target->stopped || READ_ONCE(target->waiting) ? STATUS_NOT_RUNNING : 0;
	case SIGP_EXTERNAL_CALL:
		return external_call(sender, target);
	case SIGP_EMERGENCY_SIGNAL:
		return emergency_signal(sender, target);
	case SIGP_CONDITIONAL_EMERGENCY_SIGNAL:
		if (!wants_emergency_signal(target, (u16)parameter))
			return STATUS_INCORRECT_STATE;
		return emergency_signal(sender, target);
	case SIGP_START:
		za_start(target);
		return 0;
	case SIGP_RESTART:
		za_order_restart(target);
		return 0;
	case SIGP_STOP:
		return stop_and(sender, target, 0);
	case SIGP_STOP_AND_STORE_STATUS:
		return stop_and(sender, target, ZA_ORDER_STORE_STATUS);
	/* The channels belong to no one CPU, so a program reset has none to reset. */
	case SIGP_PROGRAM_RESET:
	case SIGP_CPU_RESET:
		return stop_and(sender, target, ZA_ORDER_RESET);
	case SIGP_INITIAL_PROGRAM_RESET:
	case SIGP_INITIAL_CPU_RESET:
		return stop_and(sender, target, ZA_ORDER_INITIAL_RESET);
	case SIGP_SET_PREFIX:
		return set_prefix(target, parameter & za_traits_of(&target->cpu)->prefix_mask);
	case SIGP_STORE_STATUS_AT_ADDRESS:
		return store_status_at(sender, target, parameter & STATUS_AREA_ORIGIN);
	case SIGP_SET_ARCHITECTURE:
		return set_architecture(sender, (u8)parameter);
	default:
		return STATUS_INVALID_ORDER;
	}
}

int za_op_sigp(struct za_cpu *cpu, const struct za_op *op)
{
	struct za_vcpu *sender = za_vcpu_of(cpu), *target = NULL;
	struct za_vm *vm = sender->vm;
	u64 *gprs = cpu->regs->gprs;
	u8 order = (u8)op->addr;
	bool for_all = order == SIGP_SET_ARCHITECTURE && cpu->arch <= ZA_ARCH_ESA390;
	u16 address = for_all ? cpu->address : (u16)gprs[op->r3];
	bool busy;
	int status = 0;

	za_host_lock(&vm->lock);
	if (address < ZA_MAX_CPUS)
		target = vm->vcpus[array_index_nospec(address, ZA_MAX_CPUS)];
	busy = target && target->orders && !target->stopped;
	if (target && !busy)
		status = give_order(sender, target, order, (u32)gprs[op->r1 | 1]);
	za_host_unlock(&vm->lock);

	if (!target)
		return za_set_cc(cpu, 3);
	if (busy) {
		za_nullify(cpu);
		za_host_yield();
		return 0;
	}
	if (status < 0)
		return status;
	if (status && cpu->regs->per_ilen)
		za_per_registers(cpu, 0x8000 >> op->r1);
	if (status)
		za_set_low_word(&gprs[op->r1], status);
	return za_set_cc(cpu, status != 0);
}

/* A CPU that spins on a lock offers its processor, so that the lock's holder can run. */
int za_op_diag(struct za_cpu *cpu, const struct za_op *op)
{
	u16 code = (u16)op->addr;

	if (code == DIAG_VIRTIO)
		return za_virtio_call(cpu);
	if (code != DIAG_YIELD && code != DIAG_YIELD_TO_CPU)
		return ZA_FOR_MONITOR;
	if (READ_ONCE(za_vcpu_of(cpu)->vm->nr_vcpus) > 1)
		za_host_yield();
	return 0;
}
