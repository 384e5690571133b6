// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Clocks, waits, and external and I/O interruptions. No test depends on how fast the host is. */
#include <time.h>

#include "fixture.h"

#define DATA 0x10000
#define SECOND (1000000 * MICROSECOND)
#define SECONDS_BEFORE_1970 2208988800ULL

static u64 stored_by(struct guest *guest, u64 label)
{
	MUST(run_with(guest, label, 0, DATA));
	return peek(guest, DATA, 8);
}

static int set_by(struct guest *guest, u64 label, u64 value)
{
	poke(guest, DATA, 8, value);
	return run_with(guest, label, 0, DATA);
}

static int wait_enabled(struct guest *guest)
{
	int result;

	guest->regs->psw_mask = PSW_64 | PSW_WAIT | PSW_EXTERNAL | PSW_IO;
	result = run(guest, 0);
	guest->regs->psw_mask = PSW_64;
	return result;
}

static int post(struct guest *guest, enum vmm_irq_type type, u32 parameter, unsigned int subclass)
{
	struct vmm_irq irq = { .type = type,
			       .parameter = parameter,
			       .subchannel = 0x10000 + parameter,
			       .identification = subclass << 27 };

	return vmm_machine_interrupt(guest->machine, &irq);
}

TEST_F(cpu, the_clock_starts_at_the_date_and_is_unique)
{
	struct guest *guest = &self->guest;
	u64 first = stored_by(guest, AT_stck), now = time(NULL) + SECONDS_BEFORE_1970;

	EXPECT_LE(first / SECOND, now + 1);
	EXPECT_GE(first / SECOND, now - 60);
	EXPECT_GT(stored_by(guest, AT_stck), first);
	EXPECT_GE(stored_by(guest, AT_stckf), first);

	guest->regs->gprs[0] = 0x11234;
	EXPECT_EQ(PGM_SPECIFICATION, run(guest, AT_sckpf));
	guest->regs->gprs[0] = 0x1234;
	EXPECT_EQ(0, run(guest, AT_sckpf));
	EXPECT_EQ(0U, stored_by(guest, AT_stcke) >> 56);
	EXPECT_GT(peek(guest, DATA + 1, 8), first);
	EXPECT_EQ(0x1234U, peek(guest, DATA + 14, 2));
}

TEST_F(cpu, setting_the_clock_moves_the_comparators_condition)
{
	struct guest *guest = &self->guest;

	guest->regs->crs[0] = CR0_CLOCK_COMPARATOR;
	EXPECT_EQ(0, set_by(guest, AT_sckc, 1000 * SECOND));
	EXPECT_EQ(1000 * SECOND, stored_by(guest, AT_stckc));
	EXPECT_EQ(0, set_by(guest, AT_sck, SECOND));
	EXPECT_GE(stored_by(guest, AT_stck), SECOND);
	guest->regs->psw_mask |= PSW_EXTERNAL;
	EXPECT_EQ(0, run(guest, AT_nothing));
	EXPECT_EQ(EXTERNAL(EXT_CLOCK_COMPARATOR), set_by(guest, AT_sck, 1001 * SECOND));
	EXPECT_EQ(AT_sck + 4, guest->regs->psw_addr);
}

TEST_F(cpu, a_wait_sleeps_until_the_comparator)
{
	struct guest *guest = &self->guest;
	u64 due = stored_by(guest, AT_stck) + SECOND / 20, entries;

	guest->regs->crs[0] = CR0_CLOCK_COMPARATOR;
	EXPECT_EQ(0, set_by(guest, AT_sckc, due));
	entries = counter(guest, ".enter") + counter(guest, ".wait");
	EXPECT_EQ(EXTERNAL(EXT_CLOCK_COMPARATOR), wait_enabled(guest));
	EXPECT_LT(counter(guest, ".enter") + counter(guest, ".wait"), entries + 20);
	EXPECT_GT(stored_by(guest, AT_stck), due);

	/* The condition lasts until the comparator is set again. */
	EXPECT_EQ(EXTERNAL(EXT_CLOCK_COMPARATOR), wait_enabled(guest));
	EXPECT_EQ(0, set_by(guest, AT_sckc, ~0ULL));
	guest->regs->psw_mask |= PSW_EXTERNAL;
	EXPECT_EQ(0, run(guest, AT_nothing));
	EXPECT_EQ(2U, counter(guest, ".interruption.external"));
}

TEST_F(cpu, a_moment_that_the_program_saw_pass_is_pending)
{
	struct guest *guest = &self->guest;

	guest->regs->crs[0] = CR0_CLOCK_COMPARATOR;
	for (unsigned int i = 0; i < 50; i++) {
		guest->regs->psw_mask = PSW_64;
		ASSERT_EQ(
			EXTERNAL(EXT_CLOCK_COMPARATOR),
			set_by(guest, AT_outwait, stored_by(guest, AT_stck) + i * 4 * MICROSECOND));
	}
}

TEST_F(cpu, the_cpu_timer_interrupts_a_loop)
{
	struct guest *guest = &self->guest;

	guest->regs->crs[0] = CR0_CPU_TIMER;
	EXPECT_EQ(0, set_by(guest, AT_spt, SECOND / 100));
	guest->regs->psw_mask |= PSW_EXTERNAL;
	EXPECT_EQ(EXTERNAL(EXT_CPU_TIMER), run(guest, AT_spin));
	guest->regs->psw_mask = PSW_64;
	EXPECT_LT((s64)stored_by(guest, AT_stpt), 0);

	EXPECT_EQ(0, set_by(guest, AT_spt, INT64_MAX));
	guest->regs->psw_mask |= PSW_EXTERNAL;
	EXPECT_EQ(EXTERNAL(EXT_CPU_TIMER), set_by(guest, AT_spt, -1ULL));
	EXPECT_EQ(AT_spt + 4, guest->regs->psw_addr);
}

TEST_F(cpu, the_cpu_timer_stands_while_the_cpu_is_stopped)
{
	struct guest *guest = &self->guest;
	u64 start = stored_by(guest, AT_stck), used;

	EXPECT_EQ(0, set_by(guest, AT_spt, 1000 * SECOND));
	MUST(vmm_vcpu_stop(guest->vcpus[0]));
	MUST(usleep(20000));
	MUST(vmm_vcpu_start(guest->vcpus[0]));

	poke(guest, DATA, 8, 1000 * SECOND);
	poke(guest, DATA + 16, 8, 77);
	EXPECT_EQ(0, run_with(guest, AT_ectg, DATA + 16, DATA));
	used = guest->regs->gprs[0];
	EXPECT_EQ(DATA + 8U, guest->regs->gprs[1]);
	EXPECT_EQ(77U, guest->regs->gprs[2]);
	EXPECT_GT(used, 0U);
	EXPECT_LE(used, stored_by(guest, AT_stck) - start - 20000 * MICROSECOND);
}

TEST_F(cpu, service_signals_merge)
{
	struct guest *guest = &self->guest;

	guest->regs->crs[0] = CR0_SERVICE_SIGNAL | CR0_INTERRUPT_KEY;
	EXPECT_EQ(0, post(guest, VMM_IRQ_SERVICE, 1, 0));
	EXPECT_EQ(0, post(guest, VMM_IRQ_SERVICE, 0x5000, 0));
	EXPECT_EQ(-EBUSY, post(guest, VMM_IRQ_SERVICE, 0x6000, 0));
	EXPECT_EQ(0, post(guest, VMM_IRQ_INTERRUPT_KEY, 0, 0));
	EXPECT_EQ(EXTERNAL(EXT_INTERRUPT_KEY), run_with(guest, AT_stosm, 0, DATA));
	EXPECT_EQ(AT_stosm + 4, guest->regs->psw_addr);
	EXPECT_EQ(EXTERNAL(EXT_SERVICE_SIGNAL), run(guest, AT_nothing));
	EXPECT_EQ(0x5001U, peek(guest, LOW_EXTERNAL_PARAMETER, 4));
	EXPECT_EQ(0, run(guest, AT_nothing));
}

TEST_F(cpu, io_interruptions_come_by_subclass_and_then_by_age)
{
	static const u32 order[] = { 3, 1, 4 };
	struct guest *guest = &self->guest;

	MUST(post(guest, VMM_IRQ_IO, 1, 5));
	MUST(post(guest, VMM_IRQ_IO, 2, 0));
	MUST(post(guest, VMM_IRQ_IO, 3, 1));
	MUST(post(guest, VMM_IRQ_IO, 4, 5));
	guest->regs->crs[6] = 0x7f000000;
	for (unsigned int i = 0; i < ARRAY_SIZE(order); i++) {
		EXPECT_EQ(IO_INTERRUPTION, wait_enabled(guest));
		EXPECT_EQ((0x10000ULL + order[i]) << 32 | order[i], peek(guest, LOW_IO_CODE, 8));
	}
	EXPECT_EQ(5U << 27, peek(guest, LOW_IO_CODE + 8, 4));

	EXPECT_EQ(0, run_with(guest, AT_tpi, 0, DATA));
	EXPECT_EQ(0U, guest->regs->cc);
	guest->regs->crs[6] = 0x80000000;
	EXPECT_EQ(PGM_ADDRESSING, run_with(guest, AT_tpi, 0, GUEST_SIZE));
	EXPECT_EQ(0x1000200000002U, stored_by(guest, AT_tpi));
	EXPECT_EQ(1U, guest->regs->cc);
	MUST(post(guest, VMM_IRQ_IO, 6, 0));
	EXPECT_EQ(0, run_with(guest, AT_tpi, 0, 0));
	EXPECT_EQ(0x1000600000006U, peek(guest, LOW_IO_CODE, 8));
}

TEST_F(cpu, a_full_queue_refuses_and_a_reset_empties_it)
{
	struct guest *guest = &self->guest;

	for (unsigned int i = 0; i < 256; i++)
		MUST(post(guest, VMM_IRQ_IO, i, 3));
	EXPECT_EQ(-EBUSY, post(guest, VMM_IRQ_IO, 0, 3));
	MUST(vmm_machine_reset_floating(guest->machine));
	guest->regs->crs[6] = 0xff000000;
	guest->regs->psw_mask |= PSW_IO;
	EXPECT_EQ(0, run(guest, AT_nothing));
}

TEST_F(cpu, a_bad_psw_is_recognised_before_its_wait)
{
	struct guest *guest = &self->guest;

	poke(guest, DATA + 8, 8, 0x1234);
	EXPECT_EQ(PGM_SPECIFICATION, set_by(guest, AT_lpswe, PSW_WAIT | PSW_SHORT_FORMAT));
	EXPECT_EQ(0U, peek(guest, LOW_PROGRAM_CODE, 2));
	EXPECT_EQ(0x1234U, guest->regs->psw_addr);
}

TEST_F(cpu, an_executed_svc_has_the_length_of_the_execute)
{
	struct guest *guest = &self->guest;

	EXPECT_EQ(SUPERVISOR_CALL(42), run(guest, AT_svc));
	EXPECT_EQ(2U, peek(guest, LOW_SVC_CODE, 2));
	EXPECT_EQ(SUPERVISOR_CALL(43), run_with(guest, AT_executed_svc, 1, 0));
	EXPECT_EQ(6U, peek(guest, LOW_SVC_CODE, 2));
	EXPECT_EQ(AT_executed_svc + 6, guest->regs->psw_addr);
}

TEST_HARNESS_MAIN
