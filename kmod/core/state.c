// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * A CPU's states: stopping, starting, the resets and store status. A stopped CPU's registers are
 * in its state page, where whoever holds the VM's lock may use them. An operating CPU's are its
 * own thread's, so others leave it an order.
 */
#include "clock.h"
#include "vcpu.h"

/* The 512 bytes of stored status. */
enum status_offset {
	STATUS_FPRS = 0,
	STATUS_GPRS = 128,
	STATUS_PSW = 256,
	STATUS_PREFIX = 280, /* then the FPC */
	STATUS_TOD_PROGRAMMABLE = 292,
	STATUS_CPU_TIMER = 296, /* then the clock comparator's first seven bytes */
	STATUS_ACRS = 320,
	STATUS_CRS = 384,
};

/* The same before z/Architecture, where it shares the first 512 bytes of storage with others. */
enum short_status_offset {
	SHORT_STATUS_EXTENSION = 212, /* the address of an area for all the FPRs and the FPC */
	SHORT_STATUS_CPU_TIMER = 216, /* then the clock comparator */
	SHORT_STATUS_PSW = 256,
	SHORT_STATUS_PREFIX = 264,
	SHORT_STATUS_ACRS = 288,
	SHORT_STATUS_FPRS = 352,
	SHORT_STATUS_GPRS = 384,
	SHORT_STATUS_CRS = 448,
};

#define CR14_EXTENDED_SAVE_AREA ZA_BIT(34)
#define EXTENSION_FPC 128

void za_stop(struct za_vcpu *vcpu)
{
	if (vcpu->stopped)
		return;
	vcpu->stopped_at = za_host_clock();
	WRITE_ONCE(vcpu->cpu.state->stopped_at, vcpu->stopped_at);
	vcpu->ran = false;
	WRITE_ONCE(vcpu->stopped, true);
	za_request_enter(vcpu->cpu.state);
}

void za_start(struct za_vcpu *vcpu)
{
	if (!vcpu->stopped)
		return;
	vcpu->interval_stepped = za_host_clock();
	vcpu->cpu.state->regs.cpu_timer_end += vcpu->interval_stepped - vcpu->stopped_at;
	__atomic_store_n(&vcpu->stopped, false, __ATOMIC_RELEASE);
	za_vcpu_kick(vcpu);
}

void za_order_restart(struct za_vcpu *vcpu)
{
	WRITE_ONCE(vcpu->orders, vcpu->orders | ZA_ORDER_RESTART);
	za_start(vcpu);
	za_vcpu_kick(vcpu);
}

u64 za_operating(const struct za_vm *vm)
{
	u64 cpus = 0;

	for (unsigned int i = 0; i < ZA_MAX_CPUS; i++)
		if (vm->vcpus[i] && !vm->vcpus[i]->stopped)
			cpus |= 1ULL << i;
	return cpus;
}

u64 za_vm_operating(struct za_vm *vm)
{
	u64 cpus;

	za_host_lock(&vm->lock);
	cpus = za_operating(vm);
	za_host_unlock(&vm->lock);
	return cpus;
}

void za_set_architecture(struct za_vm *vm, enum za_arch arch)
{
	vm->arch = arch;
	for (unsigned int i = 0; i < ZA_MAX_CPUS; i++) {
		if (!vm->vcpus[i])
			continue;
		WRITE_ONCE(vm->vcpus[i]->cpu.arch, arch);
		WRITE_ONCE(vm->vcpus[i]->cpu.state->arch, arch);
	}
}

int za_vm_restore(struct za_vm *vm, const struct za_vm_state *state)
{
	int rc;

	if (state->tod_epoch % ZA_TOD_STEP ||
	    (state->arch != vm->first_arch &&
	     (state->arch != ZA_ARCH_Z || vm->first_arch != ZA_ARCH_ESA390)))
		return -EINVAL;
	for (unsigned int i = 0; i < ARRAY_SIZE(state->reserved); i++)
		if (state->reserved[i])
			return -EINVAL;
	za_host_lock(&vm->lock);
	rc = za_operating(vm) ? -EBUSY : 0;
	if (!rc) {
		vm->tod_epoch = state->tod_epoch;
		za_set_architecture(vm, array_index_nospec(state->arch, ZA_ARCH_S370 + 1));
		za_publish(vm);
	}
	za_host_unlock(&vm->lock);
	return rc;
}

void za_reset_stopped(struct za_vcpu *vcpu, enum za_reset kind)
{
	struct za_state *state = vcpu->cpu.state;
	struct za_regs *regs = &state->regs;

	WRITE_ONCE(vcpu->orders, 0);
	WRITE_ONCE(vcpu->signals, 0);
	vcpu->emergency_senders = 0;
	WRITE_ONCE(state->call, ZA_CALL_NONE);
	regs->per_ilen = 0;
	if (kind == ZA_RESET_NORMAL)
		return;

	za_set_psw(regs, 0, 0);
	memset(regs->crs, 0, sizeof(regs->crs));
	regs->crs[0] = CR0_AFTER_RESET;
	regs->crs[14] = CR14_AFTER_RESET;
	if (vcpu->cpu.arch == ZA_ARCH_S370) {
		regs->psw_mask = PSW_BC;
		regs->crs[2] = CR2_AFTER_S370_RESET;
		regs->crs[15] = CR15_AFTER_S370_RESET;
	}
	regs->fpc = 0;
	regs->prefix = 0;
	regs->tod_programmable = 0;
	regs->clock_comparator = 0;
	regs->cpu_timer_end = vcpu->stopped_at;
	if (kind == ZA_RESET_INITIAL)
		return;

	memset(regs->gprs, 0, sizeof(regs->gprs));
	memset(regs->fprs, 0, sizeof(regs->fprs));
	memset(regs->acrs, 0, sizeof(regs->acrs));
}

/* A run of stores that stops at the first failure. */
struct status_area {
	struct za_cpu *by;
	u64 absolute;
	int rc;
};

static void put(struct status_area *area, unsigned int offset, unsigned int len, u64 value)
{
	if (!area->rc)
		area->rc = za_store_assigned(area->by, area->absolute + offset, len, value);
}

static int store_short_status(struct za_vcpu *vcpu, struct status_area *area)
{
	struct za_cpu stopped = { .regs = &vcpu->cpu.state->regs };
	const struct za_regs *regs = stopped.regs;

	for (unsigned int r = 0; r < 16; r++) {
		put(area, SHORT_STATUS_GPRS + 4 * r, 4, regs->gprs[r]);
		put(area, SHORT_STATUS_CRS + 4 * r, 4, regs->crs[r]);
		if (vcpu->cpu.arch == ZA_ARCH_ESA390)
			put(area, SHORT_STATUS_ACRS + 4 * r, 4, regs->acrs[r]);
	}
	for (unsigned int r = 0; r <= 6; r += 2)
		put(area, SHORT_STATUS_FPRS + 4 * r, 8, regs->fprs[r]);
	put(area, SHORT_STATUS_CPU_TIMER, 8, regs->cpu_timer_end - vcpu->stopped_at);
	put(area, SHORT_STATUS_CPU_TIMER + 8, 8, regs->clock_comparator);
	put(area, SHORT_STATUS_PSW, 8, za_current_short_psw(&stopped));
	put(area, SHORT_STATUS_PREFIX, 4, regs->prefix);
	return area->rc;
}

/* An area that is absent or read-only is not stored into, and that is no error. */
static int store_extension(struct za_vcpu *vcpu, struct za_cpu *by)
{
	const struct za_regs *regs = &vcpu->cpu.state->regs;
	struct status_area area = { .by = by };
	__be32 origin = 0;

	if (vcpu->cpu.arch != ZA_ARCH_ESA390 || !(regs->crs[14] & CR14_EXTENDED_SAVE_AREA))
		return 0;
	area.rc = za_host_read(&origin, za_byte_at(&by->storage, SHORT_STATUS_EXTENSION),
			       sizeof(origin));
	area.absolute = be32_to_cpu(origin) & ZA_31_BITS & ~ZA_PAGE_OFFSET;
	if (!area.absolute || !za_takes_stores(&by->storage, area.absolute))
		return area.rc;
	for (unsigned int r = 0; r < 16; r++)
		put(&area, 8 * r, 8, regs->fprs[r]);
	put(&area, EXTENSION_FPC, 8, (u64)regs->fpc << 32);
	put(&area, EXTENSION_FPC + 8, 8, 0);
	return area.rc;
}

int za_store_status(struct za_vcpu *vcpu, u64 absolute, struct za_cpu *by)
{
	const struct za_regs *regs = &vcpu->cpu.state->regs;
	struct status_area area = { .by = by, .absolute = absolute };

	if (vcpu->cpu.arch != ZA_ARCH_Z)
		return store_short_status(vcpu, &area);
	for (unsigned int r = 0; r < 16; r++) {
		put(&area, STATUS_FPRS + 8 * r, 8, regs->fprs[r]);
		put(&area, STATUS_GPRS + 8 * r, 8, regs->gprs[r]);
		put(&area, STATUS_ACRS + 4 * r, 4, regs->acrs[r]);
		put(&area, STATUS_CRS + 8 * r, 8, regs->crs[r]);
	}
	put(&area, STATUS_PSW, 8, za_whole_psw_mask(regs));
	put(&area, STATUS_PSW + 8, 8, regs->psw_addr);
	put(&area, STATUS_TOD_PROGRAMMABLE, 4, regs->tod_programmable);
	put(&area, STATUS_CPU_TIMER, 8, regs->cpu_timer_end - vcpu->stopped_at);
	put(&area, STATUS_CPU_TIMER + 8, 8, regs->clock_comparator >> 8);
	put(&area, STATUS_PREFIX, 8, (u64)regs->prefix << 32 | regs->fpc);
	return area.rc;
}

int za_finish_orders(struct za_vcpu *vcpu, u32 orders, struct za_cpu *by)
{
	bool is_z = vcpu->cpu.arch == ZA_ARCH_Z;
	int rc = 0;

	if (orders & ZA_ORDER_STORE_STATUS) {
		if (vcpu->cpu.arch <= ZA_ARCH_ESA390)
			rc = za_store_assigned(by, LOW_ARCHITECTURE_ID, 1, is_z);
		if (!rc)
			rc = za_store_status(vcpu, is_z ? LOW_STATUS : 0, by);
		if (!rc)
			rc = store_extension(vcpu, by);
	}
	if (orders & (ZA_ORDER_RESET | ZA_ORDER_INITIAL_RESET))
		za_reset_stopped(vcpu, orders & ZA_ORDER_INITIAL_RESET ? ZA_RESET_INITIAL :
									 ZA_RESET_NORMAL);
	return rc;
}

int za_vcpu_reset(struct za_vcpu *vcpu, unsigned long kind)
{
	if (kind > ZA_RESET_CLEAR)
		return -EINVAL;
	za_host_lock(&vcpu->vm->lock);
	za_stop(vcpu);
	if (kind != ZA_RESET_NORMAL)
		za_set_architecture(vcpu->vm, vcpu->vm->first_arch);
	za_reset_stopped(vcpu, kind);
	za_host_unlock(&vcpu->vm->lock);
	return 0;
}

u32 za_vcpu_get_mp_state(struct za_vcpu *vcpu)
{
	return READ_ONCE(vcpu->stopped) ? KVM_MP_STATE_STOPPED : KVM_MP_STATE_OPERATING;
}

int za_vcpu_set_mp_state(struct za_vcpu *vcpu, u32 mp_state)
{
	if (mp_state != KVM_MP_STATE_OPERATING && mp_state != KVM_MP_STATE_STOPPED)
		return -EINVAL;
	za_host_lock(&vcpu->vm->lock);
	if (mp_state == KVM_MP_STATE_OPERATING)
		za_start(vcpu);
	else
		za_stop(vcpu);
	za_host_unlock(&vcpu->vm->lock);
	return 0;
}
