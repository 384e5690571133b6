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

#define ARCHITECTURE_ID_Z 1

void za_stop(struct za_vcpu *vcpu)
{
	if (vcpu->stopped)
		return;
	vcpu->stopped_at = za_host_clock();
	vcpu->ran = false;
	WRITE_ONCE(vcpu->stopped, true);
	za_request_enter(vcpu->cpu.state);
}

void za_start(struct za_vcpu *vcpu)
{
	if (!vcpu->stopped)
		return;
	vcpu->cpu.state->regs.cpu_timer_end += za_host_clock() - vcpu->stopped_at;
	__atomic_store_n(&vcpu->stopped, false, __ATOMIC_RELEASE);
	za_vcpu_kick(vcpu);
}

void za_order_restart(struct za_vcpu *vcpu)
{
	WRITE_ONCE(vcpu->orders, vcpu->orders | ZA_ORDER_RESTART);
	za_start(vcpu);
	za_vcpu_kick(vcpu);
}

void za_reset_stopped(struct za_vcpu *vcpu, enum za_reset kind)
{
	struct za_state *state = vcpu->cpu.state;
	struct za_regs *regs = &state->regs;

	WRITE_ONCE(vcpu->orders, 0);
	WRITE_ONCE(vcpu->signals, 0);
	vcpu->emergency_senders = 0;
	WRITE_ONCE(state->call, ZA_CALL_NONE);
	if (kind == ZA_RESET_NORMAL)
		return;

	za_set_psw(regs, 0, 0);
	memset(regs->crs, 0, sizeof(regs->crs));
	regs->crs[0] = CR0_AFTER_RESET;
	regs->crs[14] = CR14_AFTER_RESET;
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
	__be64 raw = cpu_to_be64(value << (64 - 8 * len));

	if (!area->rc)
		area->rc = za_write_absolute(area->by, area->absolute + offset, &raw, len);
}

int za_store_status(struct za_vcpu *vcpu, u64 absolute, struct za_cpu *by)
{
	const struct za_regs *regs = &vcpu->cpu.state->regs;
	struct status_area area = { .by = by, .absolute = absolute };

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
	const u8 architecture = ARCHITECTURE_ID_Z;
	int rc = 0;

	if (orders & ZA_ORDER_STORE_STATUS) {
		rc = za_write_absolute(by, LOW_ARCHITECTURE_ID, &architecture, 1);
		if (!rc)
			rc = za_store_status(vcpu, LOW_STATUS, by);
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
