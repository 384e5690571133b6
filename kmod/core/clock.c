// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The TOD clock, the clock comparator and the CPU timer. */
#include "clock.h"
#include "intercept.h"
#include "vcpu.h"

#define TOD_AT_1970 0x7d91048bca000000ULL
#define TIMER_CLASSES (ZA_PENDING_CLOCK_COMPARATOR | ZA_PENDING_CPU_TIMER)

#define INTERVAL_PERIOD (4096000000ULL / 300)
#define INTERVAL_STEP 256

static u64 epoch_for(u64 tod)
{
	return (tod - za_host_clock() + 2 * ZA_TOD_STEP - 1) & -ZA_TOD_STEP;
}

u64 za_epoch_of_date(void)
{
	return epoch_for(TOD_AT_1970 + za_ns_to_tod(za_host_date_ns()));
}

static u64 tod_at(const struct za_cpu *cpu, u64 step)
{
	return step + READ_ONCE(cpu->state->tod_epoch) + (cpu->regs->tod_offset & -ZA_TOD_STEP) +
	       cpu->address;
}

/* The host clock just after @interval more, or ZA_NEVER. */
static u64 just_after(u64 now, u64 interval)
{
	return interval < ZA_NEVER - now ? now + interval + 1 : ZA_NEVER;
}

u32 za_expired_timers(const struct za_cpu *cpu, u64 now, u64 *next)
{
	const struct za_regs *regs = cpu->regs;
	u64 step = now & -ZA_TOD_STEP, tod = tod_at(cpu, step);
	u64 comparator_due = ZA_NEVER, timer_due = ZA_NEVER;
	u32 expired = 0;

	if (tod > regs->clock_comparator)
		expired |= ZA_PENDING_CLOCK_COMPARATOR;
	else
		comparator_due =
			just_after(step, (regs->clock_comparator - tod) | (ZA_TOD_STEP - 1));
	if ((s64)(regs->cpu_timer_end - now) < 0)
		expired |= ZA_PENDING_CPU_TIMER;
	else
		timer_due = just_after(now, regs->cpu_timer_end - now);
	*next = min(comparator_due, timer_due);
	return expired;
}

/*
 * The timer steps 300 times a second. A CPU that waits cannot see that, so it sleeps until the
 * timer turns negative, and catches up whenever it wakes.
 */
int za_step_interval_timer(struct za_vcpu *vcpu, u64 now, u64 *next)
{
	struct za_cpu *cpu = &vcpu->cpu;
	u64 steps = (now - vcpu->interval_stepped) / INTERVAL_PERIOD;
	__be32 raw = 0;
	int rc = za_fetch_low(cpu, LOW_INTERVAL_TIMER, &raw, sizeof(raw));
	u32 value = be32_to_cpu(raw);

	if (!rc && steps) {
		if (steps * INTERVAL_STEP > value) {
			za_host_lock(&vcpu->vm->lock);
			WRITE_ONCE(vcpu->signals, vcpu->signals | ZA_PENDING_INTERVAL_TIMER);
			za_host_unlock(&vcpu->vm->lock);
		}
		value -= steps * INTERVAL_STEP;
		vcpu->interval_stepped += steps * INTERVAL_PERIOD;
		rc = za_store_low(cpu, LOW_INTERVAL_TIMER, sizeof(value), value);
	}
	steps = cpu->regs->psw_mask & PSW_WAIT ? value / INTERVAL_STEP + 1 : 1;
	*next = min(*next, vcpu->interval_stepped + steps * INTERVAL_PERIOD);
	return rc;
}

/* A program that sees a timer's moment pass must find the interruption pending. */
static u64 observe_clock(struct za_cpu *cpu)
{
	u64 now = za_host_clock();

	if (unlikely(now >= READ_ONCE(cpu->state->timer_armed)))
		za_request_enter(cpu->state);
	return now;
}

/* A later deadline can leave the host's timer alone: it fires for nothing, and is set again. */
static void timer_changed(struct za_cpu *cpu, u64 now)
{
	struct za_state *state = cpu->state;
	u64 next;
	u32 expired = za_expired_timers(cpu, now, &next);

	WRITE_ONCE(state->pending, (READ_ONCE(state->pending) & ~TIMER_CLASSES) | expired);
	if (next < READ_ONCE(state->timer_armed))
		za_request_enter(state);
}

u64 za_read_tod(struct za_cpu *cpu, bool unique)
{
	struct za_regs *regs = cpu->regs;
	u64 now = observe_clock(cpu) & -ZA_TOD_STEP;
	u64 least = regs->last_tod + (unique ? ZA_TOD_STEP : 0);

	regs->last_tod = max(now, least);
	return tod_at(cpu, regs->last_tod);
}

int za_op_stck(struct za_cpu *cpu, const struct za_op *op)
{
	int rc = za_store(cpu, op->addr, op->ar, 8, za_read_tod(cpu, true));

	return rc ? rc : za_set_cc(cpu, 0);
}

int za_op_stckf(struct za_cpu *cpu, const struct za_op *op)
{
	int rc = za_store(cpu, op->addr, op->ar, 8, za_read_tod(cpu, false));

	return rc ? rc : za_set_cc(cpu, 0);
}

int za_op_stcke(struct za_cpu *cpu, const struct za_op *op)
{
	/* The clock's bits past 63 are never all zero, which keeps this apart from STORE CLOCK. */
	const u64 extension = 1ULL << 16;
	u64 tod = za_read_tod(cpu, true);
	__be64 value[2] = {
		cpu_to_be64(tod >> 8),
		cpu_to_be64(tod << 56 | extension | (u16)cpu->regs->tod_programmable),
	};
	int rc = za_write(cpu, op->addr, op->ar, value, sizeof(value));

	return rc ? rc : za_set_cc(cpu, 0);
}

int za_op_sck(struct za_cpu *cpu, const struct za_op *op)
{
	struct za_vm *vm = za_vcpu_of(cpu)->vm;
	u64 tod;
	int rc = za_load(cpu, op->addr, op->ar, 8, &tod);

	if (rc)
		return rc;
	za_host_lock(&vm->lock);
	vm->tod_epoch = epoch_for(tod - (cpu->regs->tod_offset & -ZA_TOD_STEP));
	za_publish(vm);
	za_kick_all(vm);
	za_host_unlock(&vm->lock);
	return za_set_cc(cpu, 0);
}

int za_op_sckpf(struct za_cpu *cpu, const struct za_op *op)
{
	u32 field = (u32)cpu->regs->gprs[0];

	if (field > 0xffff)
		return PGM_SPECIFICATION;
	cpu->regs->tod_programmable = field;
	return 0;
}

int za_op_sckc(struct za_cpu *cpu, const struct za_op *op)
{
	u64 value;
	int rc = za_load(cpu, op->addr, op->ar, 8, &value);

	if (rc)
		return rc;
	cpu->regs->clock_comparator = value;
	timer_changed(cpu, za_host_clock());
	return 0;
}

int za_op_stckc(struct za_cpu *cpu, const struct za_op *op)
{
	return za_store(cpu, op->addr, op->ar, 8, cpu->regs->clock_comparator);
}

int za_op_spt(struct za_cpu *cpu, const struct za_op *op)
{
	u64 value, now;
	int rc = za_load(cpu, op->addr, op->ar, 8, &value);

	if (rc)
		return rc;
	now = za_host_clock();
	cpu->regs->cpu_timer_end = now + value;
	timer_changed(cpu, now);
	return 0;
}

static u64 read_cpu_timer(struct za_cpu *cpu)
{
	return cpu->regs->cpu_timer_end - observe_clock(cpu);
}

int za_op_stpt(struct za_cpu *cpu, const struct za_op *op)
{
	return za_store(cpu, op->addr, op->ar, 8, read_cpu_timer(cpu));
}

int za_op_ectg(struct za_cpu *cpu, const struct za_op *op)
{
	struct za_regs *regs = cpu->regs;
	u64 first, third;
	int rc = za_load(cpu, op->addr, op->ar, 8, &first);

	if (!rc)
		rc = za_load(cpu, za_register_address(regs, op->r1), op->r1, 8, &third);
	if (rc)
		return rc;
	regs->gprs[op->r1] = third;
	regs->gprs[0] = first - read_cpu_timer(cpu);
	regs->gprs[1] = op->addr2;
	return 0;
}
