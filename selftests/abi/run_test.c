// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* KVM_RUN: assists, exits, interruptions, and every way into and out of a wait. */
#include <kselftest_harness.h>
#include <sched.h>
#include <sys/time.h>

#include "guest.h"

#define HANDLER 0x20000
#define WAIT_NS 30000000ULL

FIXTURE(run)
{
	struct guest guest;
	struct cpu *cpu;
	struct za_regs *regs;
};

/* Each class's handler is at HANDLER and the address of its old PSW. */
static void set_new_psws(struct guest *guest)
{
	for (u64 old = LOW_RESTART_OLD_PSW; old <= LOW_IO_OLD_PSW; old += 16) {
		put64(guest, old + LOW_NEW_PSW_OFFSET, SUPERVISOR);
		put64(guest, old + LOW_NEW_PSW_OFFSET + 8, HANDLER + old);
	}
}

FIXTURE_SETUP(run)
{
	start_guest(&self->guest, BACKING_MEMFD, 0);
	self->cpu = &self->guest.cpu;
	self->regs = &self->cpu->state->regs;
	set_new_psws(&self->guest);
}

FIXTURE_TEARDOWN(run)
{
	close_guest(&self->guest);
}

static int wait_for(struct cpu *cpu, u64 cr0)
{
	cpu->state->regs.crs[0] = cr0;
	cpu->state->regs.psw_mask = SUPERVISOR | PSW_WAIT | PSW_EXTERNAL | PSW_IO;
	cpu->state->nr_notices = 0;
	return call(cpu->fd, KVM_RUN, 0);
}

static u32 code_at(const struct guest *guest, u64 word)
{
	return be32toh(*(u32 *)(guest->storage + word)) & 0xffff;
}

/* The comparator is set against the caller's own clock, as a caller's STORE CLOCK would read it. */
static void set_comparator(struct cpu *cpu, u64 delay_ns)
{
	cpu->state->regs.clock_comparator =
		(u64)((unsigned __int128)(now_ns() + delay_ns) * 512 / 125) + cpu->state->tod_epoch;
}

TEST_F(run, assist)
{
	execute(self->cpu, STURG, 0x0123456789abcdef, FRAME(0), 0);
	EXPECT_EQ(0x0123456789abcdefULL, get64(&self->guest, FRAME(0)));
	EXPECT_EQ(ZA_KEY_REFERENCE | ZA_KEY_CHANGE, self->guest.keys[FRAME(0) / PAGE]);
	EXPECT_EQ(ZA_CALL_NONE, self->cpu->state->call);

	execute(self->cpu, SSKE, 0x58, FRAME(0), 0);
	EXPECT_EQ(0x58, self->guest.keys[FRAME(0) / PAGE]);
	ASSERT_EQ(1, self->cpu->state->nr_notices);
	EXPECT_EQ(ZA_NOTICE_KEYS, self->cpu->state->notices[0].kind);
	EXPECT_EQ(FRAME(0), self->cpu->state->notices[0].addr);
}

TEST_F(run, compare_and_swap)
{
	put64(&self->guest, FRAME(0), 0x1111111122222222);
	self->regs->gprs[4] = 0;
	self->regs->gprs[5] = 0x33333333;
	execute(self->cpu, CSP, 0, FRAME(0), 0);
	EXPECT_EQ(1, self->regs->cc);
	EXPECT_EQ(0x11111111, self->regs->gprs[4]);
	execute(self->cpu, CSP, 0, FRAME(0), 0);
	EXPECT_EQ(0, self->regs->cc);
	EXPECT_EQ(0x3333333322222222ULL, get64(&self->guest, FRAME(0)));
}

TEST_F(run, program_interruptions)
{
	ASSERT_EQ(0, intercept(self->cpu, LURAG, 0, STORAGE_SIZE, 0));
	EXPECT_EQ(HANDLER + LOW_PROGRAM_OLD_PSW, self->regs->psw_addr);
	EXPECT_EQ(PGM_ADDRESSING, code_at(&self->guest, LOW_PROGRAM_CODE));
	ASSERT_EQ(0, intercept(self->cpu, NO_SUCH_OPCODE, 0, 0, 0));
	EXPECT_EQ(PGM_OPERATION, code_at(&self->guest, LOW_PROGRAM_CODE));
	self->regs->psw_mask |= PSW_PROBLEM;
	ASSERT_EQ(0, intercept(self->cpu, STSI, 0, 0, 0));
	EXPECT_EQ(PGM_PRIVILEGED_OPERATION, code_at(&self->guest, LOW_PROGRAM_CODE));
}

TEST_F(run, monitor_route)
{
	struct za_route_limit limit = { STURG >> 16, ZA_ROUTE_MONITOR };
	struct kvm_run *run = self->cpu->run;

	ASSERT_EQ(0, call(self->guest.vm, ZA_SET_ROUTE, &limit));
	ASSERT_EQ(0, intercept(self->cpu, STURG, 5, FRAME(0), 0));
	EXPECT_EQ(KVM_EXIT_S390_SIEIC, run->exit_reason);
	EXPECT_EQ(ZA_ICPT_INSTRUCTION, run->s390_sieic.icptcode);
	EXPECT_EQ(STURG, (u32)run->s390_sieic.ipa << 16 | run->s390_sieic.ipb >> 16);
	EXPECT_EQ(0, get64(&self->guest, FRAME(0)));

	self->cpu->state->call = ZA_CALL_EMULATE;
	ASSERT_EQ(0, call(self->cpu->fd, KVM_RUN, 0));
	EXPECT_EQ(5, get64(&self->guest, FRAME(0)));
}

TEST_F(run, disabled_wait)
{
	self->regs->psw_mask |= PSW_WAIT;
	ASSERT_EQ(0, call(self->cpu->fd, KVM_RUN, 0));
	EXPECT_EQ(KVM_EXIT_S390_SIEIC, self->cpu->run->exit_reason);
	EXPECT_EQ(ZA_ICPT_WAIT, self->cpu->run->s390_sieic.icptcode);
}

TEST_F(run, floating_interruptions)
{
	struct za_irq io = { .type = ZA_IRQ_IO, .subchannel = 0x10005, .parameter = 77 };
	struct za_irq key = { .type = ZA_IRQ_INTERRUPT_KEY };

	self->cpu->state->poll = 0;
	ASSERT_EQ(0, call(self->guest.vm, ZA_INTERRUPT, &key));
	EXPECT_EQ(ZA_PENDING_INTERRUPT_KEY, self->cpu->state->pending & ZA_PENDING_INTERRUPT_KEY);
	EXPECT_EQ(~0ULL, self->cpu->state->poll);
	ASSERT_EQ(0, call(self->guest.vm, ZA_RESET_FLOATING, 0));
	ASSERT_EQ(0, call(self->guest.vm, ZA_INTERRUPT, &io));
	self->regs->crs[6] = 0xff000000;
	ASSERT_EQ(0, wait_for(self->cpu, CR0_INTERRUPT_KEY));
	EXPECT_EQ(HANDLER + LOW_IO_OLD_PSW, self->regs->psw_addr);
	EXPECT_EQ(0x100050000004dULL, get64(&self->guest, LOW_IO_CODE));
}

static bool wakes_on_time(struct guest *guest)
{
	u64 start = now_ns(), waits = counter(guest->cpu.fd, "wait");

	set_comparator(&guest->cpu, WAIT_NS);
	return !wait_for(&guest->cpu, CR0_CLOCK_COMPARATOR) && now_ns() - start >= WAIT_NS &&
	       code_at(guest, LOW_EXTERNAL_CODE) == EXT_CLOCK_COMPARATOR &&
	       counter(guest->cpu.fd, "wait") - waits < 4;
}

TEST_F(run, wait_sleeps_until_the_timer)
{
	EXPECT_TRUE(wakes_on_time(&self->guest));
}

TEST_F(run, timer_reaches_a_running_cpu)
{
	volatile struct za_state *state = self->cpu->state;
	u64 start = now_ns();

	set_comparator(self->cpu, WAIT_NS);
	self->regs->crs[0] = CR0_CLOCK_COMPARATOR;
	state->poll = 0;
	ASSERT_EQ(0, call(self->cpu->fd, KVM_RUN, 0));
	while (!(state->pending & ZA_PENDING_CLOCK_COMPARATOR) && !state->poll)
		usleep(1000);
	EXPECT_GE(now_ns() - start, WAIT_NS);
	ASSERT_EQ(0, call(self->cpu->fd, KVM_RUN, 0));
	EXPECT_NE(0, state->pending & ZA_PENDING_CLOCK_COMPARATOR);
}

/* A clock or a timer that ignored the offset would wake a day late, or spin. */
TEST(time_namespace)
{
	struct guest guest;
	pid_t child;

	ASSERT_EQ(0, unshare(CLONE_NEWTIME));
	ASSERT_TRUE(write_file("/proc/self/timens_offsets", "monotonic 86400 5000"));
	child = fork();
	if (!child) {
		alarm(20);
		start_guest(&guest, BACKING_MEMFD, 0);
		set_new_psws(&guest);
		_exit(now_ns() > 86400000000000 && wakes_on_time(&guest) ? 0 : 1);
	}
	EXPECT_EQ(0, reap(child));
}

TEST_F(run, immediate_exit)
{
	self->cpu->run->immediate_exit = 1;
	EXPECT_EQ(-EINTR, wait_for(self->cpu, 0));
	EXPECT_EQ(KVM_EXIT_INTR, self->cpu->run->exit_reason);
}

static void ignore(int signal)
{
}

TEST_F(run, signal_ends_a_wait)
{
	struct itimerval often = { { 0, 20000 }, { 0, 20000 } };

	/* signal() asks for SA_RESTART, which must make no difference. */
	signal(SIGALRM, ignore);
	setitimer(ITIMER_REAL, &often, NULL);
	EXPECT_EQ(-EINTR, wait_for(self->cpu, 0));
	EXPECT_EQ(KVM_EXIT_INTR, self->cpu->run->exit_reason);
}

static void *waiter(void *cpu)
{
	static int result;

	result = wait_for(cpu, CR0_SERVICE_SIGNAL);
	return &result;
}

/* Reading a vCPU's statistics does not wait for its KVM_RUN. */
static pthread_t put_to_sleep(struct cpu *cpu)
{
	pthread_t thread;

	MUST(!pthread_create(&thread, NULL, waiter, cpu));
	while (!counter(cpu->fd, "wait"))
		usleep(1000);
	return thread;
}

static int join(pthread_t thread)
{
	void *result;

	MUST(!pthread_join(thread, &result));
	return *(int *)result;
}

TEST_F(run, wake_ends_a_wait)
{
	pthread_t thread = put_to_sleep(self->cpu);

	self->cpu->run->immediate_exit = 1;
	ASSERT_EQ(0, call(self->guest.vm, ZA_WAKE, 0));
	EXPECT_EQ(-EINTR, join(thread));
}

TEST_F(run, interruption_ends_a_wait)
{
	struct za_irq irq = { .type = ZA_IRQ_SERVICE, .parameter = 0x5000 };
	pthread_t thread = put_to_sleep(self->cpu);

	ASSERT_EQ(0, call(self->guest.vm, ZA_INTERRUPT, &irq));
	EXPECT_EQ(0, join(thread));
	EXPECT_EQ(EXT_SERVICE_SIGNAL, code_at(&self->guest, LOW_EXTERNAL_CODE));
	EXPECT_EQ(0x5000, code_at(&self->guest, LOW_EXTERNAL_PARAMETER));
}

TEST_F(run, restart_starts_a_stopped_cpu)
{
	struct kvm_mp_state stopped = { KVM_MP_STATE_STOPPED };
	struct za_irq irq = { .type = ZA_IRQ_RESTART };
	pthread_t thread;

	ASSERT_EQ(0, call(self->cpu->fd, KVM_SET_MP_STATE, &stopped));
	thread = put_to_sleep(self->cpu);
	ASSERT_EQ(0, call(self->guest.vm, ZA_INTERRUPT, &irq));
	EXPECT_EQ(0, join(thread));
	EXPECT_EQ(HANDLER + LOW_RESTART_OLD_PSW, self->regs->psw_addr);
}

TEST_HARNESS_MAIN
