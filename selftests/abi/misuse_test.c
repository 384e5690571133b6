// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Careless callers. Each gets an errno or a guest interruption, and the kernel log stays clean. */
#include <kselftest_harness.h>
#include <sys/resource.h>

#include "guest.h"

#define SCRIBBLES 3000

FIXTURE(misuse)
{
	struct guest guest;
	struct cpu *cpu;
};

FIXTURE_SETUP(misuse)
{
	start_guest(&self->guest, BACKING_MEMFD, 0);
	self->cpu = &self->guest.cpu;
}

FIXTURE_TEARDOWN(misuse)
{
	close_guest(&self->guest);
}

static void scribble(void *memory, size_t size, u64 *seed)
{
	for (size_t i = 0; i < size / sizeof(u64); i++)
		((volatile u64 *)memory)[i] = awkward(seed);
}

static int run_briefly(struct cpu *cpu)
{
	struct kvm_mp_state operating = { KVM_MP_STATE_OPERATING };

	MUST(!call(cpu->fd, KVM_SET_MP_STATE, &operating));
	cpu->run->immediate_exit = 1;
	return call(cpu->fd, KVM_RUN, 0);
}

static bool still_works(struct guest *guest)
{
	struct cpu *cpu = &guest->cpu;

	MUST(!call(cpu->fd, ZA_RESET, ZA_RESET_CLEAR));
	cpu->state->regs.psw_mask = SUPERVISOR;
	MUST(run_briefly(cpu) == -EINTR);
	cpu->run->immediate_exit = 0;
	execute(cpu, STURG, 42, FRAME(0), 0);
	return get64(guest, FRAME(0)) == 42;
}

TEST_F_TIMEOUT(misuse, scribbled_pages, 300)
{
	unsigned int refused = 0;
	u64 seed = first_seed(0);
	struct cpu other;

	start_cpu(&self->guest, &other, 1);
	for (u64 at = 0; at < 64 * PAGE; at += 8)
		put64(&self->guest, at, awkward(&seed));
	scribble(self->guest.keys, NR_FRAMES, &seed);
	scribble(self->cpu->run, 2 * PAGE, &seed);
	scribble(other.run, 2 * PAGE, &seed);
	for (int i = 0; i < SCRIBBLES; i++) {
		int rc;

		scribble(self->cpu->state, offsetof(struct za_state, notices), &seed);
		if (i % 16)
			random_instruction(self->cpu->state, &seed);
		rc = run_briefly(self->cpu);
		ASSERT_TRUE(!rc || rc == -EINTR || rc == -EINVAL || rc == -EFAULT)
		{
			TH_LOG("round %d: %d", i, rc);
		}
		refused += rc == -EINVAL;
	}
	EXPECT_LT(0, refused);
	EXPECT_LT(SCRIBBLES / 10, counter(self->cpu->fd, "emulated"));
	EXPECT_TRUE(still_works(&self->guest));
}

static volatile bool stop;

/* Leaves alone the first bytes of struct kvm_run, which keep KVM_RUN from sleeping. */
static void *scribbler(void *state)
{
	u64 seed = first_seed(1);

	while (!stop) {
		scribble(state, offsetof(struct za_state, call), &seed);
		random_instruction(state, &seed);
		((struct za_state *)state)->nr_notices = awkward(&seed);
	}
	return NULL;
}

TEST_F_TIMEOUT(misuse, scribbled_during_the_call, 300)
{
	pthread_t thread;

	ASSERT_EQ(0, pthread_create(&thread, NULL, scribbler, self->cpu->state));
	for (int i = 0; i < SCRIBBLES; i++) {
		int rc = run_briefly(self->cpu);

		ASSERT_TRUE(!rc || rc == -EINTR || rc == -EINVAL || rc == -EFAULT);
	}
	stop = true;
	pthread_join(thread, NULL);
	EXPECT_TRUE(still_works(&self->guest));
}

enum holder {
	SYSTEM,
	VM,
	VCPU,
	STATS,
	RUN_PAGES,
	KEYS,
	WINDOW,
	STORAGE,
	NR_HOLDERS
};

static void let_go(struct guest *guest, int stats, u8 *window, enum holder holder)
{
	const int fds[] = { guest->system, guest->vm, guest->cpu.fd, stats };
	void *const bases[] = { guest->cpu.run, guest->keys, window, guest->storage };
	const u64 sizes[] = { 2 * PAGE, NR_FRAMES, WINDOW_SIZE, STORAGE_SIZE };

	if (holder < RUN_PAGES)
		MUST(!close(fds[holder]));
	else
		MUST(!munmap(bases[holder - RUN_PAGES], sizes[holder - RUN_PAGES]));
}

/* Whatever is still held still works. */
static void use_the_rest(struct guest *guest, int stats, u8 *window, u32 held, u64 page)
{
	u64 value;

	if (held & 1 << VCPU)
		MUST(!call(guest->cpu.fd, KVM_RUN, 0));
	if (held & 1 << STATS)
		MUST(pread(stats, &value, sizeof(value), 0) == sizeof(value));
	if (held & 1 << KEYS)
		MUST(!guest->keys[NR_FRAMES - 1]);
	if (held & 1 << RUN_PAGES)
		MUST(guest->cpu.state->regs.psw_mask == SUPERVISOR);
	if (held & 1 << WINDOW)
		MUST(probe_store(window + FRAME(page), 1) == !(held & 1 << STORAGE));
}

TEST(closed_in_any_order)
{
	long users = module_users();
	u64 seed = first_seed(2);

	for (int round = 0; round < 40; round++) {
		u32 held = (1 << NR_HOLDERS) - 1;
		struct guest guest;
		u8 *window;
		int stats;

		start_guest(&guest, BACKING_PRIVATE, 0);
		stats = call(round % 2 ? guest.vm : guest.cpu.fd, KVM_GET_STATS_FD, 0);
		window = map_window(&guest, 0);
		bind_window(&guest, (struct za_binding){ 0 });
		/* A timer that is still set when the vCPU is freed. */
		guest.cpu.state->regs.cpu_timer_end = (now_ns() + 20000000) / 125 * 512;
		guest.cpu.state->regs.crs[0] = CR0_CPU_TIMER;
		while (held) {
			enum holder holder = next_random(&seed) % NR_HOLDERS;

			if (!(held & 1 << holder))
				continue;
			use_the_rest(&guest, stats, window, held, holder);
			let_go(&guest, stats, window, holder);
			held &= ~(1 << holder);
		}
		ASSERT_EQ(users, module_users());
	}
}

static void *fault_for_ever(void *context)
{
	struct guest *guest = context;
	u8 *window = map_window(guest, 0);

	for (u64 i = 0;; i++) {
		if (i % 64 == 0)
			bind_window(guest, (struct za_binding){ .cluster = 4 });
		probe_store(window + FRAME(i % 64), i);
	}
	return NULL;
}

static void *wait_for_ever(void *context)
{
	struct cpu *cpu = context;

	cpu->state->regs.psw_mask |= PSW_WAIT | PSW_EXTERNAL;
	for (;;)
		call(cpu->fd, KVM_RUN, 0);
	return NULL;
}

/* One thread sleeps in KVM_RUN, one queues behind it, one faults, and one pins and unpins. */
static void __attribute__((noreturn)) be_busy(int ready)
{
	struct guest guest;
	pthread_t thread;
	struct cpu other;

	start_guest(&guest, BACKING_MEMFD, 0);
	start_cpu(&guest, &other, 1);
	MUST(!pthread_create(&thread, NULL, wait_for_ever, &other));
	MUST(!pthread_create(&thread, NULL, wait_for_ever, &other));
	MUST(!pthread_create(&thread, NULL, fault_for_ever, &guest));
	close(ready);
	for (u32 flags = ZA_MEM_RESIDENT;; flags ^= ZA_MEM_RESIDENT) {
		execute(&guest.cpu, PTLB, 0, 0, 0);
		set_region(&guest, flags);
	}
}

TEST(killed_in_mid_call)
{
	long users = module_users();
	u64 seed = first_seed(3);

	for (int round = 0; round < 8; round++) {
		int ready[2];
		pid_t child;
		char byte;

		ASSERT_EQ(0, pipe(ready));
		child = fork();
		if (!child)
			be_busy(ready[1]);
		close(ready[1]);
		ASSERT_EQ(0, read(ready[0], &byte, 1));
		close(ready[0]);
		usleep(next_random(&seed) % 100000);
		kill(child, SIGKILL);
		ASSERT_EQ(128 + SIGKILL, reap(child));
	}
	for (int tries = 0; tries < 500 && module_users() != users; tries++)
		usleep(10000);
	EXPECT_EQ(users, module_users());
}

TEST_F(misuse, another_process)
{
	pid_t child = fork();

	if (!child) {
		MUST(call(self->cpu->fd, KVM_RUN, 0) == -EIO);
		MUST(call(self->cpu->fd, KVM_GET_STATS_FD, 0) == -EIO);
		MUST(call(self->guest.vm, KVM_CREATE_VCPU, 1) == -EIO);
		MUST(try_mmap(self->cpu->fd, PAGE, RW, MAP_SHARED, 0) == -EIO);
		MUST(try_mmap(self->guest.vm, PAGE, RW, MAP_SHARED, ZA_WINDOW_OFFSET(0)) == -EIO);
		MUST(call(self->guest.system, KVM_CREATE_VM, 0) >= 0);
		_exit(0);
	}
	EXPECT_EQ(0, reap(child));
	EXPECT_TRUE(still_works(&self->guest));
}

/* The VM, pinned and with a window filled, outlives the address space that it belongs to. */
TEST(creator_exits_first)
{
	int creator_gone[2], done[2];
	pid_t child;
	char byte;

	ASSERT_EQ(0, pipe(creator_gone));
	ASSERT_EQ(0, pipe(done));
	child = fork();
	if (!child) {
		struct guest guest;

		start_guest(&guest, BACKING_MEMFD, ZA_MEM_RESIDENT);
		bind_window(&guest, (struct za_binding){ 0 });
		MUST(!probe_store(map_window(&guest, 0) + FRAME(0), 1));
		if (fork())
			_exit(0);
		MUST(read(creator_gone[0], &byte, 1) == 1);
		MUST(call(guest.cpu.fd, KVM_RUN, 0) == -EIO);
		close_guest(&guest);
		_exit(write(done[1], "", 1) != 1);
	}
	close(done[1]);
	EXPECT_EQ(0, reap(child));
	ASSERT_EQ(1, write(creator_gone[1], "", 1));
	EXPECT_EQ(1, read(done[0], &byte, 1));
}

TEST_F(misuse, storage_goes_away)
{
	ASSERT_EQ(0, mprotect(self->guest.storage + FRAME(0), PAGE, PROT_READ));
	EXPECT_EQ(-EFAULT, intercept(self->cpu, STURG, 1, FRAME(0), 0));
	EXPECT_EQ(-EFAULT, intercept(self->cpu, CSP, 0, FRAME(0), 0));
	ASSERT_EQ(0, ftruncate(self->guest.file, MIB));
	EXPECT_EQ(-EFAULT, intercept(self->cpu, LURAG, 0, FRAME(1), 0));
	ASSERT_EQ(0, munmap(self->guest.storage, STORAGE_SIZE));
	EXPECT_EQ(-EFAULT, intercept(self->cpu, LURAG, 0, 0, 0));
	EXPECT_EQ(-EFAULT, intercept(self->cpu, NO_SUCH_OPCODE, 0, 0, 0));
}

TEST_F(misuse, out_of_descriptors)
{
	struct rlimit none = { 0, 64 }, some = { 64, 64 };

	ASSERT_EQ(0, setrlimit(RLIMIT_NOFILE, &none));
	EXPECT_EQ(-EMFILE, call(self->guest.system, KVM_CREATE_VM, 0));
	EXPECT_EQ(-EMFILE, call(self->guest.vm, KVM_CREATE_VCPU, 1));
	EXPECT_EQ(-EMFILE, call(self->guest.vm, KVM_GET_STATS_FD, 0));
	ASSERT_EQ(0, setrlimit(RLIMIT_NOFILE, &some));
	EXPECT_LE(0, call(self->guest.vm, KVM_CREATE_VCPU, 1));
}

TEST_HARNESS_MAIN
