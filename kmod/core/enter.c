// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * KVM_RUN. The caller can change the shared pages at any moment, so the work is done in turns:
 * each copies the registers in, runs at most one instruction and presents at most one
 * interruption, and copies them out. Between turns the CPU sleeps, if it waits or is stopped.
 */
#include "clock.h"
#include "per.h"
#include "vcpu.h"

#define LIVE_REGS_SIZE offsetof(struct za_regs, reserved)

/* How a turn ends, if not with a negative errno. */
enum outcome {
	RUN_ON,
	SLEEP,
	EXIT, /* kvm_run says why */
};

void za_vcpu_kick(struct za_vcpu *vcpu)
{
	__atomic_store_n(&vcpu->kicked, 1, __ATOMIC_SEQ_CST);
	za_request_enter(vcpu->cpu.state);
	za_host_wake(vcpu);
}

bool za_vcpu_kicked(const struct za_vcpu *vcpu)
{
	return __atomic_load_n(&vcpu->kicked, __ATOMIC_SEQ_CST);
}

/* Whatever a kick was for is looked at after this, so none is lost. */
static void acknowledge_kick(struct za_vcpu *vcpu)
{
	struct za_state *state = vcpu->cpu.state;

	if (READ_ONCE(state->requests) & ZA_REQUEST_ENTER)
		__atomic_fetch_and(&state->requests, ~ZA_REQUEST_ENTER, __ATOMIC_SEQ_CST);
	if (za_vcpu_kicked(vcpu))
		__atomic_exchange_n(&vcpu->kicked, 0, __ATOMIC_SEQ_CST);
}

static int exit_with(struct za_vcpu *vcpu, u8 icptcode, const u8 *text)
{
	struct kvm_run *run = vcpu->run;

	run->exit_reason = KVM_EXIT_S390_SIEIC;
	run->s390_sieic.icptcode = icptcode;
	run->s390_sieic.ipa = text ? text[0] << 8 | text[1] : 0;
	run->s390_sieic.ipb =
		text ? (u32)text[2] << 24 | text[3] << 16 | text[4] << 8 | text[5] : 0;
	return EXIT;
}

static int run_instruction(struct za_vcpu *vcpu, u32 call, int row, const u8 *text)
{
	struct za_cpu *cpu = &vcpu->cpu;
	int rc;

	if (row < 0)
		return PGM_OPERATION;
	row = array_index_nospec(row, ZA_NR_ROWS);
	if (call == ZA_CALL_EMULATE) {
		za_count(vcpu, ZA_COUNT_EMULATED);
		rc = za_run_row(cpu, row, text);
		return rc == ZA_FOR_MONITOR ? PGM_SPECIFICATION : rc;
	}
	if (READ_ONCE(vcpu->vm->routes[row]) == ZA_ROUTE_MONITOR) {
		rc = za_check_privilege(cpu, row);
		if (!rc)
			rc = ZA_FOR_MONITOR;
	} else {
		rc = za_run_row(cpu, row, text);
	}
	za_count(vcpu, (rc == ZA_FOR_MONITOR ? ZA_COUNT_MONITOR : ZA_COUNT_ASSIST) + row);
	return rc;
}

static int answer_call(struct za_vcpu *vcpu)
{
	struct za_cpu *cpu = &vcpu->cpu;
	struct za_state *state = cpu->state;
	u32 call = READ_ONCE(state->call);
	u8 text[sizeof(state->text)];
	int rc;

	if (call == ZA_CALL_NONE)
		return RUN_ON;
	WRITE_ONCE(state->call, ZA_CALL_NONE);
	cpu->ilen = READ_ONCE(state->ilen);
	if (call > ZA_CALL_EMULATE || (cpu->ilen != 2 && cpu->ilen != 4 && cpu->ilen != 6))
		return -EINVAL;
	for (unsigned int i = 0; i < sizeof(text); i++)
		text[i] = READ_ONCE(state->text[i]);

	rc = run_instruction(vcpu, call, za_find_row(cpu->arch, text), text);
	if (rc == ZA_FOR_MONITOR)
		return exit_with(vcpu, ZA_ICPT_INSTRUCTION, text);
	if (rc <= 0)
		return rc;
	za_count(vcpu, ZA_COUNT_PROGRAM);
	return za_program_interruption(cpu, rc);
}

/* Gives the ZA_PENDING_* bits of the timers, and has the host's timer fire for the next. */
static int watch_timers(struct za_vcpu *vcpu, u32 *expired)
{
	bool waits = vcpu->regs.psw_mask & PSW_WAIT;
	u64 now = za_host_clock(), next;
	int rc = 0;

	*expired = za_expired_timers(&vcpu->cpu, now, &next);
	if (vcpu->cpu.arch == ZA_ARCH_S370)
		rc = za_step_interval_timer(vcpu, now, &next);
	/* Firing early costs a running CPU less than setting the timer does. */
	if (next < vcpu->timer_armed || vcpu->timer_armed <= now ||
	    (waits && next != vcpu->timer_armed)) {
		vcpu->timer_armed = next;
		za_host_set_timer(vcpu, next == ZA_NEVER ? ZA_NEVER : za_tod_to_ns(next));
		za_count(vcpu, ZA_COUNT_TIMER_SET);
	}
	WRITE_ONCE(vcpu->cpu.state->timer_armed, vcpu->timer_armed);
	return rc;
}

static u32 waiting_signals(const struct za_vcpu *vcpu)
{
	return READ_ONCE(vcpu->signals) | READ_ONCE(vcpu->vm->floating);
}

static int present_interruption(struct za_vcpu *vcpu)
{
	struct za_cpu *cpu = &vcpu->cpu;
	u32 timers;
	int rc = watch_timers(vcpu, &timers);
	u32 pending = timers | waiting_signals(vcpu);
	u32 allowed = pending ? pending & za_open_classes(cpu->regs) : 0;

	if (!rc && allowed && za_psw_valid(cpu)) {
		rc = za_present(vcpu, allowed);
		/* The wait may be over, and the interval timer has to be seen to step again. */
		if (!rc && cpu->arch == ZA_ARCH_S370)
			rc = watch_timers(vcpu, &timers);
	}
	pending = za_show_pending(vcpu, timers | READ_ONCE(vcpu->signals));
	if (rc || !(cpu->regs->psw_mask & PSW_WAIT) || !za_psw_valid(cpu))
		return rc;
	/* With more to present, the caller comes straight back: no turn goes on for ever. */
	return pending & za_open_classes(cpu->regs) ? RUN_ON : SLEEP;
}

static int take_restart(struct za_vcpu *vcpu)
{
	struct za_vm *vm = vcpu->vm;
	int rc;

	za_count(vcpu, ZA_COUNT_RESTART);
	rc = za_swap_psw(&vcpu->cpu, LOW_RESTART_OLD_PSW);
	za_host_lock(&vm->lock);
	WRITE_ONCE(vcpu->orders, vcpu->orders & ~ZA_ORDER_RESTART);
	za_host_unlock(&vm->lock);
	return rc;
}

/* Stops for an order or, without one, for a disabled wait. The registers are in the state page. */
static int stop_self(struct za_vcpu *vcpu)
{
	struct za_vm *vm = vcpu->vm;
	u32 orders;
	int rc;

	za_host_lock(&vm->lock);
	orders = vcpu->orders;
	if (orders & ZA_ORDER_RESTART) {
		/* It came during this turn, and so did its kick. */
		rc = SLEEP;
	} else {
		za_stop(vcpu);
		WRITE_ONCE(vcpu->orders, 0);
		rc = za_finish_orders(vcpu, orders, &vcpu->cpu);
		if (!rc && !orders)
			rc = exit_with(vcpu, ZA_ICPT_WAIT, NULL);
		else if (!rc)
			rc = za_operating(vm) ? SLEEP : exit_with(vcpu, ZA_ICPT_STOP, NULL);
	}
	za_host_unlock(&vm->lock);
	return rc;
}

static int take_turn(struct za_vcpu *vcpu)
{
	struct za_state *state = vcpu->cpu.state;
	bool disabled;
	int rc;

	if (unlikely(!vcpu->ran)) {
		/* While it was stopped, it may have been reset or given another prefix. */
		vcpu->ran = true;
		za_post_notice(&vcpu->cpu, ZA_NOTICE_TLB, 0, 0, 0);
	}

	memcpy(&vcpu->regs, &state->regs, LIVE_REGS_SIZE);
	/* The compiler must not go back to the shared page for what it has copied. */
	__atomic_signal_fence(__ATOMIC_SEQ_CST);
	rc = answer_call(vcpu);
	if (rc == RUN_ON && unlikely(vcpu->regs.per_ilen) && za_per_end(&vcpu->cpu))
		rc = za_program_interruption(&vcpu->cpu, PGM_PER_EVENT);
	if (rc == RUN_ON) {
		acknowledge_kick(vcpu);
		if (unlikely(READ_ONCE(vcpu->orders) & ZA_ORDER_RESTART))
			rc = take_restart(vcpu);
	}
	if (rc == RUN_ON && !(READ_ONCE(vcpu->orders) & ~(ZA_ORDER_STOP | ZA_ORDER_STORE_STATUS)))
		rc = present_interruption(vcpu);
	memcpy(&state->regs, &vcpu->regs, LIVE_REGS_SIZE);
	za_post_device_stores(vcpu);

	if (rc != RUN_ON && rc != SLEEP)
		return rc;
	disabled = rc == SLEEP && !(vcpu->regs.psw_mask & (PSW_IO | PSW_EXTERNAL));
	if (unlikely(disabled || (READ_ONCE(vcpu->orders) & ZA_ORDER_STOP)))
		return stop_self(vcpu);
	return rc;
}

static bool is_stopped(const struct za_vcpu *vcpu)
{
	return __atomic_load_n(&vcpu->stopped, __ATOMIC_ACQUIRE);
}

static bool may_sleep(struct za_state *state)
{
	if (READ_ONCE(state->nr_notices))
		return false;
	if (READ_ONCE(state->sleep) != ZA_SLEEP_ASK)
		return true;
	WRITE_ONCE(state->sleep, ZA_SLEEP_WANTED);
	return false;
}

static int sleep_until_kicked(struct za_vcpu *vcpu)
{
	int rc;

	za_count(vcpu, ZA_COUNT_WAIT);
	WRITE_ONCE(vcpu->waiting, true);
	rc = za_sleep(vcpu, is_stopped(vcpu) ? 0 : za_open_classes(&vcpu->regs));
	WRITE_ONCE(vcpu->waiting, false);
	return rc;
}

int za_vcpu_enter(struct za_vcpu *vcpu)
{
	struct za_state *state = vcpu->cpu.state;
	struct kvm_run *run = vcpu->run;
	int rc;

	za_count(vcpu, ZA_COUNT_ENTER);
	do {
		if (is_stopped(vcpu))
			acknowledge_kick(vcpu);
		rc = is_stopped(vcpu) ? SLEEP : take_turn(vcpu);
		if (rc < 0 || rc == EXIT)
			break;
		if (READ_ONCE(run->immediate_exit)) {
			rc = -EINTR;
		} else if (rc == SLEEP && may_sleep(state)) {
			rc = sleep_until_kicked(vcpu) ? -EINTR : SLEEP;
		} else {
			run->exit_reason = ZA_EXIT_RESUME;
			if (rc != RUN_ON)
				rc = EXIT;
		}
	} while (rc == SLEEP);
	za_pass_on(vcpu);
	if (rc == RUN_ON)
		return 0;

	/* The CPU may be in no state to run an instruction. */
	za_request_enter(state);
	if (rc == -EINTR)
		run->exit_reason = KVM_EXIT_INTR;
	return rc < 0 ? rc : 0;
}
