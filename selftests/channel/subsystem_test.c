// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* What is around the channel programs: routing, reports, signals, doorbells and saved states. */
#include <stdio.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "rig.h"

#include <kselftest_harness.h>

#define CR6_ALLOWS(subclass) (0x80000000U >> (subclass))
#define SAVED_FIXTURE "selftests/channel/saved-io-1.hex"

FIXTURE(subsystem)
{
	struct guest guest;
};

static struct guest *guest;

static void create(struct guest *created)
{
	guest_create(created, (struct setting)TRANSLATED_DIRECT, 3);
	for (unsigned int i = 0; i < 4; i++)
		attach(created, i, 0x0a00 + i);
}

FIXTURE_SETUP(subsystem)
{
	guest = &self->guest;
	create(guest);
}

FIXTURE_TEARDOWN(subsystem)
{
	guest_destroy(guest);
}

static void attention(unsigned int subchannel)
{
	MUST(vmm_subchannel_status(guest->machine, subchannel, VMM_ATTENTION));
}

/* The subsystem-identification word, or 0 if nothing is pending. */
static u32 test_pending(struct guest *which)
{
	return execute(which, TPI, 0, BLOCK) ? peek(which, BLOCK, 4) : 0;
}

TEST_F(subsystem, subchannels_and_gaps)
{
	MUST(vmm_subchannel_detach(guest->machine, 1, 0));
	EXPECT_EQ(0, io(guest, STSCH, 1));
	EXPECT_TRUE(all_equal(guest->storage + BLOCK, 52, 0));
	EXPECT_EQ(3, io(guest, STSCH, 4));
	EXPECT_EQ(0, io(guest, STSCH, 2));
	EXPECT_EQ(0x00010a0280000080ULL, peek(guest, BLOCK + 4, 8));
	EXPECT_EQ(0x0000ff800a000000ULL, peek(guest, BLOCK + 12, 8));
	EXPECT_EQ(3, start(guest, 2, FORMAT_1));
	EXPECT_EQ(EXCEPTION(PGM_OPERAND), execute(guest, STSCH, 0x30000, BLOCK));
	EXPECT_EQ(EXCEPTION(PGM_OPERAND), start(guest, 2, FORMAT_1 | 0x40000));

	/* A disabled subchannel hears nothing, and an exception takes no status. */
	attention(2);
	enable(guest, 2, 0);
	EXPECT_EQ(1, io(guest, TSCH, 2));
	attention(2);
	EXPECT_EQ(EXCEPTION(PGM_ADDRESSING), execute(guest, TSCH, SID(2), GUEST_SIZE - 32));
	EXPECT_EQ(0, io(guest, TSCH, 2));

	EXPECT_EQ(0, start(guest, 2, FORMAT_1 & ~0x8000U));
	EXPECT_EQ(0x03804001U, take_status(guest, 2).controls);
}

TEST_F(subsystem, subclasses_come_in_order_of_priority_and_then_of_age)
{
	static const unsigned int subclasses[] = { 5, 2, 5, 7 };

	for (unsigned int i = 0; i < 4; i++)
		enable(guest, i, subclasses[i]);
	attention(3);
	attention(2);
	attention(0);
	attention(1);
	guest->regs->crs[6] = CR6_ALLOWS(0);
	EXPECT_EQ(0U, test_pending(guest));
	guest->regs->crs[6] = 0xff000000;
	EXPECT_EQ(SID(1), test_pending(guest));
	EXPECT_EQ(SID(2), test_pending(guest));
	/* To take the status withdraws the interruption. */
	take_status(guest, 0);
	EXPECT_EQ(SID(3), test_pending(guest));
	EXPECT_EQ(0U, test_pending(guest));
}

static void *run_thread(void *vcpu)
{
	return (void *)(uintptr_t)run_cpu(vcpu);
}

static pthread_t launch(unsigned int address, u64 psw_mask, u64 psw_addr, u32 cr6)
{
	struct vmm_regs *regs = vmm_vcpu_regs(guest->vcpus[address]);
	pthread_t thread;

	regs->psw_mask = PSW_64 | psw_mask;
	regs->psw_addr = psw_addr;
	regs->crs[6] = cr6;
	MUST(vmm_vcpu_start(guest->vcpus[address]));
	MUST(pthread_create(&thread, NULL, run_thread, guest->vcpus[address]));
	return thread;
}

static enum vmm_exit_reason join(pthread_t thread)
{
	void *reason;

	pthread_join(thread, &reason);
	return (uintptr_t)reason;
}

/* A CPU counts a wait each time that it goes back to sleep. */
TEST_F(subsystem, no_cpu_is_woken_for_a_subclass_that_it_masks)
{
	pthread_t by_cr6, by_psw;
	u64 waits;

	enable(guest, 0, 3);
	by_cr6 = launch(1, PSW_WAIT | PSW_IO, 0, 0xff000000 & ~CR6_ALLOWS(3));
	by_psw = launch(2, PSW_WAIT | PSW_EXTERNAL, 0, 0xff000000);
	while (counter(guest, ".wait") < 2)
		usleep(1000);
	waits = counter(guest, ".wait");
	for (int i = 0; i < 100; i++) {
		attention(0);
		usleep(100);
		take_status(guest, 0);
	}
	EXPECT_EQ(waits, counter(guest, ".wait"));

	enable(guest, 1, 4);
	attention(1);
	EXPECT_EQ(VMM_EXIT_INSTRUCTION, join(by_cr6));
	EXPECT_EQ(SID(1), peek(guest, LOW_IO_CODE, 4));
	EXPECT_EQ(waits, counter(guest, ".wait"));
	vmm_vcpu_kick(guest->vcpus[2]);
	EXPECT_EQ(VMM_EXIT_KICKED, join(by_psw));
}

TEST_F(subsystem, a_running_cpu_enters_only_for_a_subclass_that_it_allows)
{
	const u64 spin = 0xb000;
	pthread_t thread;
	u64 enters;

	enable(guest, 0, 3);
	enable(guest, 1, 4);
	poke(guest, spin, 8, 0x92012000a7f40000); /* MVI 0(2),1 and J * */
	vmm_vcpu_regs(guest->vcpus[1])->gprs[2] = DATA;
	thread = launch(1, PSW_IO, spin, CR6_ALLOWS(4));
	while (!READ_ONCE(guest->storage[DATA]))
		usleep(1000);
	enters = counter(guest, ".enter");
	attention(0);
	usleep(20000);
	EXPECT_EQ(enters, counter(guest, ".enter"));
	attention(1);
	EXPECT_EQ(VMM_EXIT_INSTRUCTION, join(thread));
}

/* Each CPU takes one and leaves, so a lost wake-up would hang this. */
TEST_F_TIMEOUT(subsystem, every_interruption_finds_a_sleeper, 300)
{
	for (unsigned int i = 0; i < 3; i++)
		enable(guest, i, i % 2);
	for (int round = 0; round < 50; round++) {
		pthread_t threads[3];

		for (unsigned int i = 0; i < 3; i++)
			threads[i] = launch(i, PSW_WAIT | PSW_IO, 0, 0xff000000);
		usleep(any_below(300));
		for (unsigned int i = 0; i < 3; i++)
			attention(i);
		for (unsigned int i = 0; i < 3; i++)
			ASSERT_EQ(VMM_EXIT_INSTRUCTION, join(threads[i]));
		for (unsigned int i = 0; i < 3; i++)
			take_status(guest, i);
	}
}

static u32 next_report(void)
{
	return execute(guest, STCRW, 0, BLOCK) ? 0 : peek(guest, BLOCK, 4);
}

TEST_F(subsystem, a_machine_check_announces_channel_reports)
{
	MUST(vmm_subchannel_detach(guest->machine, 3, 1));
	poke(guest, 0x1e0, 8, PSW_64);
	poke(guest, 0x1e8, 8, AT_io);
	guest->regs->psw_mask |= PSW_MACHINE_CHECK;
	EXPECT_EQ(0, io(guest, STSCH, 0));
	EXPECT_EQ(0U, counter(guest, ".machine_check"));

	guest->regs->crs[14] |= CR14_CHANNEL_REPORT;
	guest->regs->gprs[5] = 0x1122334455667788;
	guest->regs->psw_addr = 0xb000;
	EXPECT_EQ(VMM_EXIT_INSTRUCTION, run_cpu(guest->vcpus[0]));
	EXPECT_EQ(0x00400f5d40330000ULL, peek(guest, 0xe8, 8));
	EXPECT_EQ(0xb000U, peek(guest, 0x168, 8));
	EXPECT_EQ(0x1122334455667788ULL, peek(guest, 0x1280 + 5 * 8, 8));
	EXPECT_EQ(0x03040003U, next_report());
	EXPECT_EQ(0U, next_report());

	EXPECT_EQ(3, execute(guest, RCHP, 0x0b, 0));
	for (int i = 0; i < 70; i++)
		EXPECT_EQ(0, execute(guest, RCHP, 0x0a, 0));
	for (int i = 0; i < 63; i++)
		EXPECT_EQ(0x4402000aU, next_report());
	EXPECT_EQ(0x6402000aU, next_report());
}

TEST_F(subsystem, an_adapter_interrupts_only_if_its_summary_was_clear)
{
	struct vmm_signal signal = { .indicator = DATA + 5,
				     .indicator_mask = 0x20,
				     .summary = DATA + 4098,
				     .summary_mask = 1,
				     .kind = VMM_SIGNAL_ADAPTER,
				     .subclass = 6 };
	int fd = eventfd(0, 0);

	guest->storage[DATA + 5] = 1;
	MUST(vmm_machine_signal(guest->machine, &signal));
	await_interruption(guest);
	EXPECT_EQ(0x80000000U | 6 << 27, peek(guest, LOW_IO_CODE + 8, 4));
	EXPECT_EQ(0x00210000U, peek(guest, DATA + 4, 4));
	EXPECT_EQ(0x00000100U, peek(guest, DATA + 4096, 4));
	EXPECT_TRUE(get_key(guest, DATA) & ZA_KEY_CHANGE);
	MUST(vmm_machine_signal(guest->machine, &signal));
	EXPECT_EQ(0, execute(guest, TPI, 0, BLOCK));

	MUST(vmm_machine_irqfd(guest->machine, fd, &signal));
	EXPECT_EQ(-EBUSY, vmm_machine_irqfd(guest->machine, fd, &signal));
	for (int i = 0; i < 10; i++) {
		guest->storage[signal.summary] = 0;
		eventfd_write(fd, 1);
		await_interruption(guest);
	}
	MUST(vmm_machine_irqfd(guest->machine, fd, NULL));
	EXPECT_EQ(-ENOENT, vmm_machine_irqfd(guest->machine, fd, NULL));

	enable(guest, 1, 0);
	signal.kind = VMM_SIGNAL_SUBCHANNEL;
	signal.subchannel = 1;
	MUST(vmm_machine_signal(guest->machine, &signal));
	EXPECT_EQ(0x0011U, take_status(guest, 1).controls);
	signal.indicator = GUEST_SIZE;
	EXPECT_EQ(-EFAULT, vmm_machine_signal(guest->machine, &signal));
	signal.indicator = GUEST_SIZE / 2;
	MUST(vmm_machine_restrict(guest->machine, signal.indicator, 1 << 20, VMM_RESTRICT_ALL));
	EXPECT_EQ(-EFAULT, vmm_machine_signal(guest->machine, &signal));
	EXPECT_EQ(0, guest->storage[signal.indicator]);
}

TEST_F(subsystem, a_doorbell_rings_with_no_exit)
{
	int fds[40];
	eventfd_t count;

	for (unsigned int i = 0; i < ARRAY_SIZE(fds); i++) {
		fds[i] = eventfd(0, EFD_NONBLOCK);
		MUST(vmm_machine_ioeventfd(guest->machine, i % 4, i / 4, fds[i]));
	}
	EXPECT_EQ(-EEXIST, vmm_machine_ioeventfd(guest->machine, 0, 0, fds[0]));
	MUST(vmm_machine_ioeventfd(guest->machine, 0, 0, -1));
	for (unsigned int i = 0; i < ARRAY_SIZE(fds); i++) {
		guest->regs->gprs[3] = i / 4;
		guest->regs->gprs[4] = any_below(50);
		ASSERT_LE(execute(guest, DIAG_500, 3, SID(i % 4)), 3);
		EXPECT_EQ(!i, (s64)guest->regs->gprs[2] < 0);
		EXPECT_EQ(i ? 0 : -1, eventfd_read(fds[i], &count));
	}
	/* Each run ends with a DIAGNOSE of its own. */
	EXPECT_EQ(ARRAY_SIZE(fds), counter(guest, "monitor.diag"));
}

/* What a monitor with its own channel subsystem does. */
TEST_F(subsystem, the_monitor_can_take_the_instructions_and_inject)
{
	struct vmm_irq irq = { .type = VMM_IRQ_IO, .subchannel = SID(77) };

	MUST(vmm_machine_set_route(guest->machine, SSCH >> 16, VMM_ROUTE_MONITOR));
	start(guest, 77, FORMAT_1);
	EXPECT_EQ(1U, counter(guest, "monitor.ssch"));
	MUST(vmm_machine_interrupt(guest->machine, &irq));
	await_interruption(guest);
	EXPECT_EQ(SID(77), peek(guest, LOW_IO_CODE, 4));
}

/* A read that is half done, status that waits, and one of each kind of interruption. */
static void make_busy(void)
{
	struct vmm_signal adapter = { .kind = VMM_SIGNAL_ADAPTER, .subclass = 2 };
	struct vmm_irq injected = { .type = VMM_IRQ_IO,
				    .subchannel = 9,
				    .identification = 2 << 27 };
	struct vmm_irq service = { .type = VMM_IRQ_SERVICE, .parameter = 0x5000 };
	struct vmm_command command;

	for (unsigned int i = 0; i < 3; i++)
		enable(guest, i, 2);
	ccw1(guest, 0, READ, DATA, 0, 8);
	MUST(start(guest, 0, FORMAT_1));
	MUST(vmm_subchannel_next(guest->machine, 0, &command) != VMM_WORK_COMMAND);
	MUST(vmm_subchannel_send(guest->machine, 0, "1234", 4, 0) != 4);
	attention(0);
	attention(2);
	MUST(vmm_machine_signal(guest->machine, &adapter));
	MUST(vmm_machine_interrupt(guest->machine, &injected));
	attention(1);
	MUST(vmm_machine_interrupt(guest->machine, &service));
	MUST(execute(guest, RCHP, 0x0a, 0));
}

static size_t read_fixture(u8 *state, size_t size)
{
	FILE *file = fopen(SAVED_FIXTURE, "r");
	char line[128];
	size_t len = 0;

	MUST(!file);
	while (fgets(line, sizeof(line), file))
		for (char *at = line; *at != '#' && *at != '\n' && len < size;)
			state[len++] = strtoul(at, &at, 16);
	fclose(file);
	return len;
}

TEST_F(subsystem, a_saved_state_goes_on_in_another_machine)
{
	static u8 state[4096], fixture[4096];
	struct vmm_command command;
	struct guest other;
	long size;

	make_busy();
	size = vmm_machine_save_io(guest->machine, NULL, 0);
	ASSERT_EQ(size, vmm_machine_save_io(guest->machine, state, sizeof(state)));
	ASSERT_EQ((size_t)size, read_fixture(fixture, sizeof(fixture)));
	EXPECT_EQ(0, memcmp(state, fixture, size));

	create(&other);
	EXPECT_EQ(-EINVAL, vmm_machine_restore_io(other.machine, fixture, size - 1));
	MUST(vmm_machine_restore_io(other.machine, fixture, size));
	other.regs->crs[6] = 0xff000000;
	EXPECT_EQ(SID(2), test_pending(&other));
	EXPECT_EQ(1, execute(&other, TPI, 0, BLOCK));
	EXPECT_EQ(9U, test_pending(&other));
	EXPECT_EQ(SID(1), test_pending(&other));
	EXPECT_EQ(0, execute(&other, STCRW, 0, BLOCK));
	EXPECT_EQ(4, vmm_subchannel_send(other.machine, 0, "5678", 4, 0));
	EXPECT_EQ(0, memcmp(other.storage + DATA + 4, "5678", 4));
	MUST(vmm_subchannel_end(other.machine, 0, DONE, &command));
	EXPECT_EQ(STATUS(DONE, 0, 0), take_status(&other, 0).status);
	EXPECT_EQ(STATUS(VMM_ATTENTION, 0, 0), take_status(&other, 0).status);
	other.regs->crs[0] |= CR0_SERVICE_SIGNAL;
	other.regs->psw_mask |= PSW_WAIT | PSW_EXTERNAL;
	EXPECT_EQ(EXTERNAL(EXT_SERVICE_SIGNAL), run(&other, 0));
	guest_destroy(&other);
}

TEST_F_TIMEOUT(subsystem, a_damaged_state_is_refused_or_harmless, 300)
{
	static u8 good[4096], bad[4096];
	size_t size = read_fixture(good, sizeof(good));
	unsigned int refused = 0;

	for (int round = 0; round < 2000; round++) {
		struct vmm_command command;
		int rc;

		memcpy(bad, good, size);
		for (int i = 0; i < 4; i++)
			bad[any_below(size)] = any_bits();
		rc = vmm_machine_restore_io(guest->machine, bad, size);
		ASSERT_TRUE(!rc || rc == -EINVAL);
		refused += !!rc;
		ASSERT_GE(vmm_subchannel_next(guest->machine, 0, &command), 0);
		ASSERT_GE(vmm_subchannel_send(guest->machine, 0, good, size, 0), 0);
		ASSERT_GE(vmm_subchannel_end(guest->machine, 0, DONE, &command), 0);
	}
	EXPECT_GT(refused, 0U);
	EXPECT_LT(refused, 2000U);
}

TEST_HARNESS_MAIN
